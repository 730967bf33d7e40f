// What each runner cannot do. A setting that it cannot honour is a warning; a restriction that it cannot enforce is
// a problem, which refuses the run.
import type { Environment } from '../host/state-folder.ts';
import type { AgentWork, Tuning } from '../pipe/agent.ts';
import { fieldAt } from '../pipe/json.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { endpointOf, splitModel } from './providers.ts';
import type { CommandRunner } from './settings.ts';
import { COMMON_TOOLS, isCommon, READING_TOOLS, ToolRules, WEB_TOOLS, WRITING_TOOLS } from './tool-rules.ts';

export interface Review {
  problems: string[];
  warnings: string[];
}

const when = (condition: unknown, message: string): string[] => (condition ? [message] : []);

export const wantsSandbox = ({ sandbox }: Tuning): boolean => sandbox !== undefined && sandbox.enabled !== false;

function ignored(runner: string, { passThrough, sandbox, ...tuning }: Tuning, honoured: string[]): string[] {
  return Object.entries({ ...tuning, ...passThrough })
    .filter(([name, value]) => value !== undefined && !['idleTimeoutMs', 'structured', ...honoured].includes(name))
    .map(
      ([name]) => `The ${runner} runner ignores "${name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)}".`,
    );
}

const cannotEnforce = (runner: string, what: string): string =>
  `The ${runner} runner cannot enforce ${what}. Remove it, or use the claude runner.`;

function hookProblems(runner: string, { passThrough = {} }: Tuning): string[] {
  const guards = fieldAt(passThrough, ['hooks', 'PreToolUse']);
  const mayRefuse = /"(deny|ask|block)"|"hooks":|"continue":false/.test(JSON.stringify(guards));
  return when(mayRefuse, cannotEnforce(runner, 'a PreToolUse hook that may refuse a tool call'));
}

const unknownTool = (runner: string, tool: string): string =>
  `The ${runner} runner has no tool "${tool}". ${didYouMean(tool, COMMON_TOOLS) ?? ''}`.trim();

const foreignTools = ({ allowed }: ToolRules): string[] =>
  allowed.map(({ tool }) => tool).filter((tool) => !isCommon(tool) && !tool.startsWith('mcp__'));

export function reviewApi(work: AgentWork, model: string, env: Environment): Review {
  const { tuning = {} } = work;
  const rules = new ToolRules(work);
  const endpoints = [model, tuning.fallbackModel ?? model].map((name) => endpointOf(name, env));
  const unenforceable = [...rules.allowed, ...rules.denied].filter(
    ({ tool, pattern }) => pattern !== undefined && (WEB_TOOLS.includes(tool) || tool.startsWith('mcp__')),
  );
  const onlyAnthropic = splitModel(model).provider === 'anthropic' ? ['thinking', 'betas'] : [];
  return {
    problems: [
      ...new Set(endpoints.flatMap((endpoint) => ('problem' in endpoint ? endpoint.problem : []))),
      ...when(wantsSandbox(tuning), cannotEnforce('api', 'a sandbox')),
      ...unenforceable.map(({ tool, pattern }) => cannotEnforce('api', `the pattern in "${tool}(${pattern})"`)),
      ...hookProblems('api', tuning),
    ],
    warnings: [
      ...foreignTools(rules).map((tool) => unknownTool('api', tool)),
      ...ignored('api', tuning, [
        'maxTurns',
        'maxOutputTokens',
        'temperature',
        'effort',
        'fallbackModel',
        ...onlyAnthropic,
      ]),
    ],
  };
}

export function reviewClaude(work: AgentWork): Review {
  const tunings = ['maxTurns', 'maxOutputTokens', 'effort', 'thinking', 'fallbackModel'];
  // Claude Code's own tools, of which each release has others, all start with a capital.
  const unknown = foreignTools(new ToolRules(work)).filter((tool) => !/^[A-Z]/.test(tool));
  return {
    problems: [],
    warnings: [
      ...unknown.map((tool) => unknownTool('claude', tool)),
      ...ignored('claude', work.tuning ?? {}, [...tunings, 'hooks', 'agents', 'betas', 'settingSources']),
    ],
  };
}

/** Codex does everything through its shell, so it can be held only to all of that, the workspace, or nothing. */
export function codexAccess(work: Pick<AgentWork, 'tools' | 'deniedTools'>): 'all' | 'workspace' | 'none' | undefined {
  const rules = new ToolRules(work);
  if (rules.denied.some(({ tool, pattern }) => pattern !== undefined || !WEB_TOOLS.includes(tool))) return undefined;
  if (rules.allowed.some(({ pattern }) => pattern !== undefined)) return undefined;
  if (rules.offers('bash')) return 'all';
  if (rules.offers('read') && WRITING_TOOLS.some((tool) => rules.offers(tool))) return 'workspace';
  return [...READING_TOOLS, ...WRITING_TOOLS].some((tool) => rules.offers(tool)) ? undefined : 'none';
}

function reviewCodex(work: AgentWork, runner: string): Review {
  const { tuning = {} } = work;
  const access = codexAccess(work);
  return {
    problems: [
      ...when(!access, cannotEnforce(runner, 'this list of allowed or denied tools')),
      ...when(wantsSandbox(tuning), cannotEnforce(runner, "Claude Code's sandbox setting")),
      ...hookProblems(runner, tuning),
    ],
    warnings: [
      ...when(
        access === 'workspace',
        `The ${runner} runner works on files through its sandboxed shell, which can also read outside the workspace.`,
      ),
      ...ignored(runner, tuning, ['effort', 'webSearchMode']),
    ],
  };
}

export function reviewCommand(work: AgentWork, runner: string, entry: CommandRunner, model?: string): Review {
  if (entry.preset) return reviewCodex(work, runner);
  const { tuning = {}, tools, deniedTools = [], builtins = [], mcpServers = {}, loadableSkills = [] } = work;
  const lacks = (what: string): string => `The ${runner} runner cannot offer ${what}.`;
  return {
    problems: [
      ...when(
        Array.isArray(tools) || deniedTools.length > 0,
        cannotEnforce(runner, 'a list of allowed or denied tools'),
      ),
      ...when(wantsSandbox(tuning), cannotEnforce(runner, 'a sandbox')),
      ...hookProblems(runner, tuning),
    ],
    warnings: [
      ...when(tools === undefined, `The ${runner} runner's tools are whatever its program allows.`),
      ...when(model && !entry.model_args, `The ${runner} runner ignores the model: its entry has no "model_args".`),
      ...when(builtins.length > 0, lacks(`Penstock's own tools (${builtins.join(', ')})`)),
      ...when(Object.keys(mcpServers).length > 0, lacks('MCP servers')),
      ...when(loadableSkills.length > 0, lacks('skills to load')),
      ...when(work.resume, `The ${runner} runner cannot continue a conversation, so each one starts afresh.`),
      ...ignored(runner, tuning, []),
    ],
  };
}
