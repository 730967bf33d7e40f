// The `claude` runner. Every start is a new session that forks from our copy of the one before, so the copy is all
// that a restart or another node needs.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { listFolder } from '../../host/files.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import { openBridge } from '../bridge.ts';
import { exitFailure, runProgram } from '../children.ts';
import { converseByCli } from '../cli-conversation.ts';
import type { Answer } from '../job.ts';
import { ownTools } from '../own-tools.ts';
import { ledgerName, ownPrice } from '../prices.ts';
import type { Runner, Session } from '../session.ts';
import { Setback } from '../setback.ts';
import { ClaudeHooks } from './hooks.ts';
import { invocationOf } from './invocation.ts';
import { ClaudeStream, type Line } from './stream.ts';

function findSession(id: string): string | undefined {
  const projects = join(process.env.CLAUDE_CONFIG_DIR || join(homedir(), '.claude'), 'projects');
  return listFolder(projects)
    .map((project) => join(projects, project, `${id}.jsonl`))
    .find(existsSync);
}

function failureOf(
  { result, errors = [], subtype, terminal_reason, api_error_status, api_error_type }: Line,
  stream: ClaudeStream,
): Error {
  const message = `Claude Code failed: ${result || errors.join('\n') || subtype}`;
  if (subtype === 'error_max_budget_usd') {
    return new NodeFailure('budget', 'A dollar budget is used up. Raise it, then use "penstock retry" to go on.');
  }
  if (stream.ownError === 'authentication_failed' || stream.ownError === 'billing_error')
    return new NodeFailure('auth', message);
  if (terminal_reason !== 'api_error' || !api_error_status) return new NodeFailure('agent', message);
  return new Setback(message, { status: api_error_status, type: api_error_type });
}

/** Undefined if Claude Code cannot take up the conversation. */
async function speak(session: Session, input: string, from: string | undefined): Promise<Answer | undefined> {
  const { job } = session;
  const dollarsLeft = await session.clearToCall();
  const stream = new ClaudeStream(session);
  const hooks = new ClaudeHooks(session, stream);
  const tools = await ownTools(session);
  const bridge = await openBridge(tools, (path, body) => hooks.answer(path, body));
  const { argv, env } = await invocationOf(session, bridge, tools.length > 0);
  const id = randomUUID();
  argv.push('--session-id', id, ...(from ? ['--resume', from, '--fork-session'] : []));
  // What sub-agents spend reaches the ledger only at the end.
  if (dollarsLeft !== undefined && !ownPrice(ledgerName(job, env), job.ledger.prices)) {
    argv.push(`--max-budget-usd=${dollarsLeft}`);
  }

  const end = await runProgram({
    argv,
    env,
    input,
    cwd: job.workspace,
    onOutput: () => session.heard(),
    onLine: (line) => stream.read(line),
  });
  stream.endMessage();
  const { result } = stream;
  if (from && !stream.hasStarted && end.exit === 1) return undefined;
  if (result && !result.is_error) await hooks.keepFinal(findSession(id));
  if (hooks.objection) throw hooks.objection;
  if (result?.is_error) throw failureOf(result, stream);
  if (!result && end.exit === 'SIGKILL') throw new Setback('Claude Code was killed.');
  if (!result && (end.exit !== 0 || !stream.lastText)) throw exitFailure('claude', end);
  return {
    text: stream.lastText || (result?.structured_output ? '' : (result?.result ?? '')),
    document: result?.structured_output,
  };
}

export const runClaude: Runner = (session) =>
  converseByCli(session, session.job.prompt, (input, from) => speak(session, input, from));
