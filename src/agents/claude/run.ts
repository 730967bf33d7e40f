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
  const { job, progress } = session;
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

  async function onLine(line: string): Promise<void> {
    await stream.read(line);
    const { result, lastText } = stream;
    if (!result || result.is_error || hooks.objection || progress.answer) return;
    const document = result.structured_output;
    progress.answer = { text: lastText || (document ? '' : (result.result ?? '')), document };
    await session.save();
    await hooks.keepFinal(findSession(id), stream.lastMessageId);
  }

  const end = await runProgram({ argv, env, input, cwd: job.workspace, onLine, onOutput: () => session.heard() });
  stream.endMessage();
  if (hooks.objection) throw hooks.objection;
  if (stream.result?.is_error && stream.hasStarted) throw failureOf(stream.result, stream);
  if (progress.answer) {
    await hooks.keepFinal(findSession(id));
    return progress.answer;
  }
  if (end.exit === 'SIGKILL') throw new Setback('Claude Code was killed.');
  if (end.exit === 0 && stream.lastText) return { text: stream.lastText };
  if (from && !stream.hasStarted) return undefined;
  throw stream.result ? failureOf(stream.result, stream) : exitFailure('claude', end);
}

export const runClaude: Runner = (session) =>
  converseByCli(session, session.job.prompt, (input, from) => speak(session, input, from));
