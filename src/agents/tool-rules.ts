// Reads a node's tool lists, in Penstock's names or Claude Code's.
import type { AgentWork } from '../pipe/agent.ts';

/** The tools that both runners have, with Claude Code's name for each. */
export const CLAUDE_NAMES = {
  read: 'Read',
  write: 'Write',
  edit: 'Edit',
  bash: 'Bash',
  grep: 'Grep',
  find: 'Glob',
  ls: 'Glob',
  web_search: 'WebSearch',
  web_fetch: 'WebFetch',
} as const;

export type CommonTool = keyof typeof CLAUDE_NAMES;
export const COMMON_TOOLS = Object.keys(CLAUDE_NAMES) as CommonTool[];
export const READING_TOOLS = ['read', 'grep', 'find', 'ls'];
export const WRITING_TOOLS = ['write', 'edit'];
export const WEB_TOOLS = ['web_search', 'web_fetch'];

const SPELLINGS = new Map<string, CommonTool>([
  ...COMMON_TOOLS.map((tool): [string, CommonTool] => [tool.replace('_', ''), tool]),
  ['glob', 'find'],
  ['multiedit', 'edit'],
]);

export const isCommon = (tool: string): tool is CommonTool => Object.hasOwn(CLAUDE_NAMES, tool);

/** Penstock's name for a tool, if it has one. */
export const commonName = (name: string): string => SPELLINGS.get(name.toLowerCase().replace('_', '')) ?? name;

export interface Rule {
  tool: string;
  /** What stood in brackets: a command for `bash`, a path for a file tool. */
  pattern?: string;
}

/** Models take few characters in a tool's name, so both runners put `_` for the rest. A rule has to do the same. */
const asOffered = (name: string): string => (name.startsWith('mcp__') ? name.replace(/[^\w*-]/g, '_') : name);

function parseRule(text: string): Rule {
  const [, name = text.trim(), pattern] = /^\s*([^(]+?)\s*\((.*)\)\s*$/s.exec(text) ?? [];
  return { tool: asOffered(commonName(name)), pattern: pattern?.trim() === '*' ? undefined : pattern?.trim() };
}

export const wildcard = (pattern: string): RegExp =>
  new RegExp(`^${pattern.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '.*')}$`, 's');

/** `mcp__SERVER` stands for all of that server's tools. */
const covers = (rule: Rule, tool: string): boolean =>
  wildcard(rule.tool).test(tool) || (rule.tool.startsWith('mcp__') && tool.startsWith(`${rule.tool}__`));

export class ToolRules {
  readonly isAll: boolean;
  readonly allowed: Rule[];
  readonly denied: Rule[];

  constructor({ tools, deniedTools = [], mcpServers = {} }: Pick<AgentWork, 'tools' | 'deniedTools' | 'mcpServers'>) {
    this.isAll = tools === 'all';
    const listed = (tools === 'all' ? COMMON_TOOLS : (tools ?? [...READING_TOOLS, ...WRITING_TOOLS])).map(parseRule);
    // A server comes with all of its tools, unless the list picks some.
    const servers = Object.keys(mcpServers)
      .map((name): Rule => ({ tool: asOffered(`mcp__${name}`) }))
      .filter((server) => !listed.some(({ tool }) => covers(server, tool)));
    this.allowed = [...listed, ...servers];
    this.denied = deniedTools.map(parseRule);
  }

  forbids(tool: string): boolean {
    return this.denied.some((rule) => rule.pattern === undefined && covers(rule, tool));
  }

  offers(tool: string): boolean {
    return (this.isAll || this.allowed.some((rule) => covers(rule, tool))) && !this.forbids(tool);
  }

  /** Undefined if the tool is not held to any. */
  allowedPatterns(...tools: string[]): string[] | undefined {
    const rules = this.allowed.filter((rule) => tools.some((tool) => covers(rule, tool)));
    return rules.some(({ pattern }) => pattern === undefined) ? undefined : patternsOf(rules);
  }

  deniedPatterns(...tools: string[]): string[] {
    return patternsOf(this.denied.filter((rule) => tools.some((tool) => covers(rule, tool))));
  }
}

const patternsOf = (rules: Rule[]): string[] => rules.flatMap(({ pattern }) => pattern ?? []);
