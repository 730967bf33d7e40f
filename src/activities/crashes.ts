// Crashes cost no retries, so something else has to end a step that brings one about every time.
import { rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { appendJsonLine, errorCode, ifExists, makeFolder, readJsonLines } from '../host/files.ts';
import { type Failure, messageOf, NodeFailure } from '../pipe/failure.ts';
import type { Step } from './attempt.ts';

const MOST_IN_A_ROW = 15;
/** This long without one, and the count starts again. */
const CALM_MS = 60_000;
const NEARLY_FULL_BYTES = 64 * 1024;

const VICTIMS = {
  worker: 'The worker died while running this node',
  process: "The node's process was killed",
};

/** Throws once there have been too many. */
export function countCrash({ folder, run }: Step, victim: keyof typeof VICTIMS): void {
  const log = join(makeFolder(folder), `${victim}-crashes.${run.record.generation}.jsonl`);
  appendJsonLine(log, Date.now());
  const times = readJsonLines<number>(log).slice(-MOST_IN_A_ROW);
  if (times.length < MOST_IN_A_ROW || times.some((at, index) => at - (times[index - 1] ?? at) > CALM_MS)) return;
  throw new NodeFailure(
    'crash_loop',
    `${VICTIMS[victim]} ${MOST_IN_A_ROW} times in a row, so the node is probably the cause. ` +
      'Check whether it kills other processes or runs the machine out of memory.',
  );
}

const releaseMark = (stepFolder: string): string => join(stepFolder, 'released');

/** Notes that the activity ends on purpose, so that its next attempt is not taken for a crash. */
export function release(stepFolder: string): void {
  makeFolder(releaseMark(stepFolder));
}

export function wasReleased(stepFolder: string): boolean {
  return ifExists(() => rmSync(releaseMark(stepFolder), { recursive: true }) ?? true) ?? false;
}

export function fullDisk(path: string): Failure | undefined {
  const { bavail, bfree, bsize } = statfsSync(path);
  const free = (process.getuid?.() === 0 ? bfree : bavail) * bsize;
  return free < NEARLY_FULL_BYTES ? diskIsFull(path) : undefined;
}

const diskIsFull = (path: string): Failure => ({
  kind: 'host',
  message: `The disk is full: no space is left for ${path}. Free some, then use "penstock retry".`,
});

/** Any error as a node's failure. */
export function toFailure(error: unknown, runPath: string): Failure {
  if (error instanceof NodeFailure) return { kind: error.kind, message: error.message };
  if (['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '')) return diskIsFull(runPath);
  return { kind: 'host', message: messageOf(error) };
}
