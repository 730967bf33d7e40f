// What `run`, `retry` and `wait` share: get hold of a run, show it until it ends, and print its result.

import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { unlessAborted } from '../client/abort.ts';
import { type Client, createClient, type RunHandle, type RunReport } from '../client.ts';
import { Approvals, type Asker } from './approvals.ts';
import { EXIT } from './exit.ts';
import { note, print, printJson } from './output.ts';
import { createProgress, type Progress } from './progress.ts';
import { printResult } from './result.ts';
import { failureLines, headline } from './run-view.ts';
import { commandFor } from './wording.ts';

export interface FollowOptions {
  json?: boolean;
  detach?: boolean;
  /** What Ctrl-C does to the run. */
  interrupt: 'cancels' | 'leaves';
  /** How an approval is put to the person at the terminal. Default: as a decision and a comment. */
  ask?: Asker;
}

/** `npm start` passes on the Ctrl-C that the terminal has already sent to all of us. */
const ECHO_MS = 500;
const ADMISSION_MS = 5000;
const ADMISSION_POLL_MS = 25;

/** `obtain` is given a signal for Ctrl-C, and must either honour it or return the run that it started. */
export async function follow(
  obtain: (client: Client, signal: AbortSignal) => Promise<RunHandle>,
  options: FollowOptions,
): Promise<void> {
  const progress = createProgress();
  const [interrupt, leave] = [new AbortController(), new AbortController()];
  let interruptedAt = 0;
  process.on('SIGINT', () => {
    interruptedAt ||= Date.now();
    interrupt.abort();
    if (options.interrupt === 'leaves' || Date.now() - interruptedAt > ECHO_MS) leave.abort();
  });

  let run: RunHandle | undefined;
  try {
    const client = createClient({ onNotice: progress.say });
    run = await unlessAborted(obtain(client, interrupt.signal), leave.signal);
    progress.say(`Run ${run.id}${run.url ? `\nWeb UI: ${run.url}` : ''}`);
    if (options.detach && !interrupt.signal.aborted) return await detach(run, options);
    const cancel = options.interrupt === 'cancels' ? interrupt.signal : undefined;
    const report = await watch(run, progress, new Approvals(run, progress, options.ask), leave.signal, cancel);
    progress.end(report);
    await conclude(run, report, options);
  } catch (error) {
    progress.end();
    if (!interrupt.signal.aborted) throw error;
    if (run) note(`Stopped following. To pick it up again: ${commandFor('wait', run.id)}`);
  } finally {
    if (interrupt.signal.aborted) process.exitCode = EXIT.interrupted;
  }
}

async function watch(
  run: RunHandle,
  progress: Progress,
  approvals: Approvals,
  leave: AbortSignal,
  cancel?: AbortSignal,
): Promise<RunReport> {
  const said = new Set<string>();
  let waitingFor: string | undefined;

  function sayNews({ warnings, sandbox }: RunReport): void {
    const lines = warnings.map((warning) => `Warning: ${warning}`);
    if (sandbox) lines.unshift(`Sandbox ${sandbox.id} is in ${sandbox.path}`);
    for (const line of lines) if (!said.has(line)) progress.say(line);
    for (const line of lines) said.add(line);
  }

  function onProgress(report: RunReport): void {
    if (report.waitingFor && report.waitingFor !== waitingFor) progress.say(`Waiting for ${report.waitingFor}.`);
    waitingFor = report.waitingFor;
    sayNews(report);
    if (Object.keys(report.nodes).length > 0) progress.update(report);
    if (!cancel?.aborted) approvals.update(report);
  }

  const ended = run.wait({ signal: leave, onProgress });
  async function cancelled(signal: AbortSignal): Promise<RunReport> {
    if (!signal.aborted) await once(signal, 'abort');
    await approvals.close();
    progress.say('\nCancelling. Press Ctrl-C again to leave without waiting.');
    await run.cancel();
    return ended;
  }

  try {
    const report = await Promise.race([ended, ...(cancel ? [cancelled(cancel)] : [])]);
    sayNews(report);
    return report;
  } finally {
    await approvals.close();
  }
}

/** Stays until a worker has taken the run on, so that a missing key or program is still a refusal here. */
async function detach(run: RunHandle, { json }: FollowOptions): Promise<void> {
  const report = await admitted(run);
  if (report.waitingFor) note(`Waiting for ${report.waitingFor}.`);
  note(`To follow it: ${commandFor('wait', run.id)}`);
  if (json) printJson(report);
  else print(run.id);
}

async function admitted(run: RunHandle): Promise<RunReport> {
  const deadline = Date.now() + ADMISSION_MS;
  for (;;) {
    const report = await run.status();
    if (report.status === 'failed') return run.wait();
    if (report.status !== 'running' || Object.keys(report.nodes).length > 0) return report;
    if (report.waitingFor || Date.now() > deadline) return report;
    await delay(ADMISSION_POLL_MS);
  }
}

async function conclude(run: RunHandle, report: RunReport, { json }: FollowOptions): Promise<void> {
  const lines = [...failureLines(report), headline(report)];
  if (report.status === 'failed') lines.push(`To see all output: ${commandFor('logs', run.id)}`);
  if (report.status !== 'completed') {
    lines.push(`To continue: ${commandFor('retry', run.id)}`);
    process.exitCode = EXIT.failed;
  }
  note(lines.join('\n'));
  if (json) printJson(report);
  else if (report.status === 'completed') await printResult(run, report);
}
