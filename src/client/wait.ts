import { setTimeout as delay } from 'node:timers/promises';
import { Refusal } from '../host/refusal.ts';
import type { RunReport } from '../pipe/report.ts';
import { unlessAborted } from './abort.ts';
import { describeRun, isOpen, outcomeOf, type RunRef } from './execution.ts';
import { closedReport, openReport } from './inspect.ts';
import type { Session } from './session.ts';
import type { WaitOptions } from './types.ts';

/** A quick run ends before the first query, and so pays nothing for being watched. */
const PAUSE_MS = { first: 350, least: 300, perNode: 10, most: 3000 };
const REVIVE_MS = 2000;
const SLOWING_WHILE_UNCHANGED = 1.15;

export async function waitFor(session: Session, run: RunRef, { signal, onProgress }: WaitOptions): Promise<RunReport> {
  await unlessAborted(session.ready(), signal);
  const watching = new AbortController();
  const ending = watching.signal;
  // With `AbortSignal.any`, Node may collect a caller's `AbortSignal.timeout` before it fires.
  const giveUp = (): void => watching.abort(signal?.reason);
  signal?.addEventListener('abort', giveUp);
  if (onProgress) watch(session, run, onProgress, ending).catch((error: unknown) => watching.abort(error));
  // A supervisor that is killed leaves its server running, so no outage would tell of it.
  const reviver = setInterval(() => void session.revive().catch(() => undefined), REVIVE_MS);
  try {
    return await session.persist(async (workflows) => {
      const outcome = await outcomeOf(workflows, run);
      if (outcome.refused) throw new Refusal(outcome.error ?? 'The run was refused.');
      return closedReport(session, run, outcome);
    }, ending);
  } finally {
    clearInterval(reviver);
    signal?.removeEventListener('abort', giveUp);
    watching.abort();
  }
}

/** A query costs the worker time for each node, so bigger and quieter runs are asked less often. */
async function watch(
  session: Session,
  run: RunRef,
  onProgress: (report: RunReport) => void,
  signal: AbortSignal,
): Promise<void> {
  let pause = PAUSE_MS.first;
  let previous = '';
  for (;;) {
    await delay(pause, undefined, { signal });
    // An outage is for the wait itself to notice and mend.
    const report = await progressOf(session, run).catch(() => undefined);
    signal.throwIfAborted();
    if (!report) continue;
    const current = JSON.stringify(report);
    const least = PAUSE_MS.least + PAUSE_MS.perNode * Object.keys(report.nodes).length;
    pause = Math.min(PAUSE_MS.most, current === previous ? pause * SLOWING_WHILE_UNCHANGED : least);
    previous = current;
    if (report.status === 'running' || report.status === 'waiting') onProgress(report);
  }
}

async function progressOf(session: Session, run: RunRef): Promise<RunReport | undefined> {
  const description = await describeRun(session, run);
  return isOpen(description) ? openReport(session, description) : undefined;
}
