import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../files.ts';
import { identify } from '../process-identity.ts';

/** A process, with the proof that its pid still means it. */
export interface KnownProcess {
  pid: number;
  identity: string;
}

export function know(pid: number | undefined): KnownProcess | undefined {
  const identity = pid === undefined ? undefined : identify(pid);
  return pid !== undefined && identity !== undefined ? { pid, identity } : undefined;
}

export const isRunning = (known: KnownProcess | undefined): boolean =>
  known?.identity !== undefined && identify(known.pid) === known.identity;

export async function untilGone(known: KnownProcess | undefined, withinMs: number, everyMs = 10): Promise<void> {
  const deadline = performance.now() + withinMs;
  while (isRunning(known) && performance.now() < deadline) await sleep(everyMs);
}

function signal(known: KnownProcess, name: NodeJS.Signals): void {
  try {
    if (isRunning(known)) process.kill(known.pid, name);
  } catch (error) {
    if (errorCode(error) !== 'ESRCH') throw error;
  }
}

const KILL_TAKES_MS = 10_000;

/** Asks a process to end, and kills it once the grace is over. Returns whether it was running. */
export async function end(
  known: KnownProcess | undefined,
  graceMs: number,
  request: NodeJS.Signals = 'SIGTERM',
): Promise<boolean> {
  if (!known || !isRunning(known)) return false;
  if (graceMs > 0) signal(known, request);
  await untilGone(known, graceMs);
  signal(known, 'SIGKILL');
  await untilGone(known, KILL_TAKES_MS);
  return true;
}
