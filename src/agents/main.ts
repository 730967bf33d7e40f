// The agent's process. Its argument is its own folder, inside that of the attempt.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { readJson, writeJson } from '../host/files.ts';
import { messageOf, NodeFailure } from '../pipe/failure.ts';
import { formatDuration } from '../pipe/retry.ts';
import { endChildren } from './children.ts';
import { type AgentOutcome, type Job, jobFile, outcomeFile, type Wait, waitFile } from './job.ts';
import { type Runner, Session } from './session.ts';
import { Setback } from './setback.ts';

async function runnerFor({ runner, command }: Job): Promise<Runner> {
  if (command?.preset) return (await import('./command/codex.ts')).runCodex;
  if (command) return (await import('./command/plain.ts')).runCommand;
  return runner === 'claude' ? (await import('./claude/run.ts')).runClaude : (await import('./api/run.ts')).runApi;
}

async function converse(job: Job, folder: string): Promise<AgentOutcome | Wait> {
  const run = await runnerFor(job);
  const session = new Session(job, folder);
  const { progress } = session;
  session.log({ type: 'start', runner: job.runner, model: job.model });
  try {
    const answer = await Promise.race([run(session), session.silence]);
    const { ending } = progress;
    const summary = ending && 'summary' in ending ? ending.summary : undefined;
    if (summary) session.log({ type: 'text', text: summary });
    return { ...answer, text: summary || answer.text, ending };
  } catch (error) {
    if (!(error instanceof Setback)) {
      await session.save();
      return { failure: { kind: error instanceof NodeFailure ? error.kind : 'host', message: messageOf(error) } };
    }
    const response = error.response(progress.setbacks++);
    await session.save();
    if ('kind' in response) return { failure: response };
    console.error(`Waiting ${formatDuration(Math.max(0, response.until - Date.now()))}: ${response.message}`);
    return response;
  }
}

let isStopping = false;
// Children lead groups of their own, which a signal to this one does not reach.
process.once('SIGTERM', () => {
  isStopping = true;
  void endChildren().then(() => process.exit(143));
});

const launch = process.argv[2] ?? '';
const folder = dirname(launch);
const job = readJson<Job>(jobFile(folder));
if (!job) throw new Error(`There is no job in ${folder}.`);
if (!existsSync(outcomeFile(folder))) {
  const end = await converse(job, folder);
  // What goes wrong because the process is being ended is not the conversation's outcome.
  if (!isStopping) await writeJson('until' in end ? waitFile(launch) : outcomeFile(folder), end);
}
await endChildren();
process.exit(isStopping ? 143 : 0);
