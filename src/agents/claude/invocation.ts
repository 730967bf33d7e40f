// Puts a job into Claude Code's flags, settings and variables.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { agentLogFiles } from '../../host/agent-log.ts';
import { readText, writeJson } from '../../host/files.ts';
import type { Environment } from '../../host/state-folder.ts';
import type { Tuning } from '../../pipe/agent.ts';
import { isObject, type Json, type JsonObject, toText } from '../../pipe/json.ts';
import { type Bridge, MCP_NAME } from '../bridge.ts';
import { wantsSandbox } from '../review.ts';
import type { Session } from '../session.ts';
import { CLAUDE_NAMES, isCommon, READING_TOOLS, type Rule, type ToolRules, WRITING_TOOLS } from '../tool-rules.ts';

const claudeName = ({ tool }: Rule): string => (isCommon(tool) ? CLAUDE_NAMES[tool] : tool);
const spell = (rule: Rule): string => claudeName(rule) + (rule.pattern === undefined ? '' : `(${rule.pattern})`);

/** The hook has the last word on files. These hold if it cannot be reached: reading needs no rule in the workspace. */
function permission(rule: Rule): string[] {
  if (READING_TOOLS.includes(rule.tool)) return [];
  return [WRITING_TOOLS.includes(rule.tool) ? `Edit(${rule.pattern ?? './**'})` : spell(rule)];
}

function toolFlags(rules: ToolRules, hasOwnTools: boolean): string[] {
  const allowed = rules.allowed.filter(({ tool }) => !rules.forbids(tool));
  const names = new Set(allowed.map(claudeName).filter((name) => /^[A-Z]/.test(name)));
  const permissions = new Set([...allowed.flatMap(permission), ...(hasOwnTools ? [`mcp__${MCP_NAME}`] : [])]);
  return [
    ...['--permission-mode', 'dontAsk', '--tools', rules.isAll ? 'default' : [...names].join(',')],
    ...(rules.isAll ? [] : ['--strict-mcp-config']),
    ...list('--allowed-tools', [...permissions]),
    ...list('--disallowed-tools', rules.denied.filter(({ tool }) => tool !== 'ls').map(spell)),
  ];
}

const list = (name: string, values: Json | undefined): string[] =>
  Array.isArray(values) && values.length > 0 ? [name, ...values.map(toText)] : [];

/** With `=`, a value cannot be taken for a flag. */
const flag = (name: string, value: Json | undefined): string[] =>
  value === undefined ? [] : [`${name}=${toText(value)}`];

/** A node's hook is in the shape of Claude Code's settings, or has a fixed `response`, which the bridge gives. */
function hooksFor({ url, token }: Bridge, given: Json | undefined): JsonObject {
  const calling = (path: string): Json => [
    { type: 'http', url: url + path, headers: { Authorization: `Bearer ${token}` } },
  ];
  const hooks: Record<string, Json[]> = {
    PreToolUse: [{ hooks: calling('/before-tool') }],
    PostToolBatch: [{ hooks: calling('/before-model') }],
  };
  for (const [event, entries] of Object.entries(isObject(given) ? given : {})) {
    const own = [entries].flat().map((entry, index) => {
      if (!isObject(entry) || entry.response === undefined) return entry;
      return { matcher: entry.matcher ?? '', hooks: calling(`/fixed/${event}/${index}`) };
    });
    hooks[event] = [...(hooks[event] ?? []), ...own];
  }
  return hooks;
}

function variablesFor({ maxOutputTokens, thinking }: Tuning): Environment {
  const variables = {
    // Otherwise it gives up on a long Retry-After without saying how long that was.
    CLAUDE_CODE_RETRY_WATCHDOG: '1',
    CLAUDE_CODE_MAX_OUTPUT_TOKENS: maxOutputTokens,
    MAX_THINKING_TOKENS: thinking?.type === 'disabled' ? 0 : thinking?.budgetTokens,
  };
  return Object.fromEntries(
    Object.entries(variables).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])),
  );
}

/** Settings and servers go in files, because other users of the machine can read arguments. */
export async function invocationOf(
  session: Session,
  bridge: Bridge,
  hasOwnTools: boolean,
): Promise<{ argv: string[]; env: Environment }> {
  const { job, folder, rules } = session;
  const { tuning, branchFrom } = job;
  const { hooks, agents, betas, settingSources } = tuning.passThrough ?? {};
  const [settings, servers] = [join(folder, 'claude-settings.json'), join(folder, 'claude-mcp.json')];
  const ours = {
    type: 'http',
    url: `${bridge.url}/mcp`,
    headers: { Authorization: `Bearer ${bridge.token}` },
    alwaysLoad: true,
  };
  await writeJson(servers, { mcpServers: { ...job.mcpServers, [MCP_NAME]: hasOwnTools ? ours : undefined } });
  await writeJson(settings, {
    hooks: hooksFor(bridge, hooks),
    disableAllHooks: false,
    alwaysThinkingEnabled: tuning.thinking && tuning.thinking.type !== 'disabled',
    sandbox: wantsSandbox(tuning)
      ? { enabled: true, failIfUnavailable: true, allowUnsandboxedCommands: false, ...tuning.sandbox }
      : tuning.sandbox,
  });
  const hasNewSystem = branchFrom && readText(agentLogFiles(branchFrom).system) !== job.system;
  const argv = [
    ...[job.program ?? 'claude', '-p', '--output-format', 'stream-json', '--verbose', '--include-partial-messages'],
    ...(job.model ? ['--model', job.model] : []),
    ...toolFlags(rules, hasOwnTools),
    ...list(
      '--add-dir',
      job.paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory()),
    ),
    ...list('--betas', betas),
    ...['--settings', settings, '--mcp-config', servers],
    ...flag('--append-system-prompt-file', job.system ? agentLogFiles(folder).system : undefined),
    ...flag('--system-prompt-snapshot', hasNewSystem ? 'off' : undefined),
    ...flag('--json-schema', job.schema),
    ...flag('--effort', tuning.effort === 'minimal' ? 'low' : tuning.effort),
    ...flag('--fallback-model', tuning.fallbackModel?.replace(/^anthropic\//, '')),
    ...flag('--agents', agents),
    ...flag('--setting-sources', Array.isArray(settingSources) ? settingSources.join(',') : settingSources),
  ];
  return { argv, env: { ...bridge.env, ...variablesFor(tuning) } };
}
