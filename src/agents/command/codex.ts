// The preset for the Codex CLI. Codex keeps its own sessions, so the transcript holds only the id of the thread.
import { join } from 'node:path';
import { readJsonLines, writeJson } from '../../host/files.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import { fieldAt, isObject, type Json, type JsonObject, toText, tryParseJson } from '../../pipe/json.ts';
import { type Bridge, MCP_NAME, openBridge, TOKEN_VARIABLE } from '../bridge.ts';
import { exitFailure, runProgram } from '../children.ts';
import { converseByCli, withSystem } from '../cli-conversation.ts';
import type { Answer } from '../job.ts';
import { readMcpServer } from '../mcp-config.ts';
import { ownTools } from '../own-tools.ts';
import { combine, ledgerName, type Tokens } from '../prices.ts';
import { codexAccess } from '../review.ts';
import type { Runner, Session } from '../session.ts';

interface Thread {
  id?: string;
  /** Codex reports the totals of a thread and of those that it was forked from. */
  tokens?: Tokens;
}

const SANDBOXES = { all: 'danger-full-access', workspace: 'workspace-write', none: 'read-only' };

function toml(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(toml).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, entry]) => `${JSON.stringify(key)}=${toml(entry)}`)}}`;
}

/** Values that may be secret go in `env`, because other users of the machine can read arguments. */
function serverConfig(name: string, config: Json, env: Bridge['env']): JsonObject {
  const server = readMcpServer(name, config);
  if ('command' in server) {
    Object.assign(env, server.env);
    return { command: server.command, args: server.args, env_vars: Object.keys(server.env) };
  }
  const headers = Object.entries(server.headers).map(([header, value]) => {
    const variable = `PENSTOCK_MCP_${name}_${header}`.replace(/\W/g, '_');
    env[variable] = value;
    return [header, variable];
  });
  return { url: server.url, env_http_headers: Object.fromEntries(headers) };
}

function configOf({ job, rules }: Session, { url, env }: Bridge, hasOwnTools: boolean): string[] {
  const access = codexAccess(job) ?? 'none';
  const { effort, passThrough } = job.tuning;
  const servers = Object.entries(job.mcpServers ?? {}).map(
    ([name, one]) => [name, serverConfig(name, one, env)] as const,
  );
  if (hasOwnTools)
    servers.push([MCP_NAME, { url: `${url}/mcp`, bearer_token_env_var: TOKEN_VARIABLE, required: true }]);
  const { OPENAI_BASE_URL: base_url, OPENAI_API_KEY: key } = env;
  const config: Record<string, Json | undefined> = {
    approval_policy: 'never',
    sandbox_mode: SANDBOXES[access],
    'sandbox_workspace_write.writable_roots': job.paths,
    'features.shell_tool': access === 'none' ? false : undefined,
    web_search: rules.offers('web_search') ? passThrough?.webSearchMode : 'disabled',
    model_reasoning_effort: effort === 'max' ? 'xhigh' : effort,
    ...(base_url && {
      model_provider: MCP_NAME,
      [`model_providers.${MCP_NAME}`]: { name: 'OPENAI_BASE_URL', base_url, ...(key && { env_key: 'OPENAI_API_KEY' }) },
    }),
    ...Object.fromEntries(
      servers.map(([name, one]) => [`mcp_servers.${name}`, { ...one, default_tools_approval_mode: 'approve' }]),
    ),
  };
  return Object.entries(config).flatMap(([name, value]) =>
    value === undefined ? [] : ['-c', `${name}=${toml(value)}`],
  );
}

function logItem(session: Session, stage: string, { id, type, ...item }: JsonObject): void {
  const field = (...path: string[]): string => toText(fieldAt(item, path));
  if (type === 'agent_message') return session.log({ type: 'text', text: field('text') });
  if (!['command_execution', 'mcp_tool_call', 'file_change', 'web_search'].includes(String(type))) return;
  const input = item.command ?? item.arguments ?? item.changes ?? item.query ?? null;
  if (stage === 'item.started')
    return session.log({ type: 'tool_call', id: String(id), tool: field('tool') || String(type), input });
  const text = field('aggregated_output') || field('result', 'content', '0', 'text') || field('error', 'message');
  session.log({ type: 'tool_result', id: String(id), text, isError: item.status === 'failed' });
}

/** Undefined if Codex cannot take up the thread. */
async function speak(session: Session, input: string, from: string | undefined): Promise<Answer | undefined> {
  const { job } = session;
  await session.clearToCall();
  const tools = await ownTools(session);
  const bridge = await openBridge(tools);
  const [earlier] = from ? readJsonLines<Thread>(from) : [];
  const thread = earlier?.id;
  if (from && !thread) return undefined;
  const schemaFile = join(session.folder, 'schema.json');
  if (job.schema) await writeJson(schemaFile, job.schema);
  const argv = [
    ...[job.program ?? 'codex', 'exec', ...(thread ? ['fork'] : []), '--json', '--skip-git-repo-check'],
    ...configOf(session, bridge, tools.length > 0),
    ...(job.model ? [`--model=${job.model.replace(/^openai\//, '')}`] : []),
    ...(job.schema ? ['--output-schema', schemaFile] : []),
    ...(job.command?.args ?? []),
    ...(thread ? [thread, '-'] : ['-']),
  ];

  const seen: { thread?: string; text: string; error?: string } = { text: '' };
  const keep = (tokens: Tokens | undefined): Promise<void> =>
    writeJson(session.transcript, { id: seen.thread, tokens } satisfies Thread);
  async function onLine(line: string): Promise<void> {
    const event = tryParseJson(line);
    if (!isObject(event)) return;
    const { type, item } = event;
    const count = (name: string): number => Number(fieldAt(event, ['usage', name]));
    if (type === 'thread.started') seen.thread = String(event.thread_id);
    if (type === 'turn.failed') seen.error = toText(fieldAt(event, ['error', 'message']));
    if (type === 'turn.completed') {
      const tokens = {
        input: count('input_tokens'),
        output: count('output_tokens'),
        cacheRead: count('cached_input_tokens'),
      };
      await session.spend(ledgerName(job, process.env), combine(tokens, earlier?.tokens, -1));
      await keep(tokens);
      session.progress.answer = { text: seen.text };
      await session.save();
    }
    if (!isObject(item) || item.type === 'error' || type === 'item.updated') return;
    if (item.type === 'agent_message') seen.text = toText(item.text ?? null);
    logItem(session, String(type), item);
    // Only a thread in which the model has spoken is worth going on with.
    await keep(earlier?.tokens);
  }

  const end = await runProgram({
    argv,
    input,
    cwd: job.workspace,
    env: bridge.env,
    onLine,
    onOutput: () => session.heard(),
  });
  if (thread && !seen.thread) return undefined;
  if (seen.error) throw new NodeFailure('agent', `Codex failed: ${seen.error}`);
  if (!session.progress.answer) throw exitFailure(job.runner, end);
  return session.progress.answer;
}

export const runCodex: Runner = (session) =>
  converseByCli(session, withSystem(session.job), (input, from) => speak(session, input, from));
