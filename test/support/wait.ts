import { setTimeout as sleep } from 'node:timers/promises';
import { identify } from '../../src/host/process-identity.ts';

/** Calls `check` until it neither throws nor returns false, and returns its value. At the deadline, its last failure. */
export async function eventually<T>(check: () => T | Promise<T>, { timeoutMs = 30_000, everyMs = 50 } = {}) {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    try {
      const value = await check();
      if (value === false) throw new Error(`Still false after ${timeoutMs} ms: ${check}`);
      return value as Exclude<T, false>;
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
    await sleep(everyMs);
  }
}

/** A zombie counts as dead: in a container, nothing may ever reap it. */
export const isAlive = (pid: number) => identify(pid) !== undefined;
