// The worker's side of `launcher-main.ts`.
import { type ChildProcess, fork } from 'node:child_process';
import { builtFile } from '../programs.ts';
import type { LaunchNews, LaunchOrder } from './launcher-main.ts';

const waiting = new Map<number, (news: Omit<LaunchNews, 'id'>) => void>();
let launcher: ChildProcess | undefined;
let lastId = 0;

/** Starts the launcher if none is running. It does not keep this process alive. */
export function ensureLauncher(): ChildProcess {
  if (launcher) return launcher;
  const started = fork(builtFile('host/processes/launcher-main.js'), {
    env: {},
    execArgv: ['--max-semi-space-size=1'],
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  function lose(): void {
    if (launcher !== started) return;
    launcher = undefined;
    for (const tell of waiting.values()) tell({});
  }
  started.on('message', ({ id, error }: LaunchNews) => waiting.get(id)?.({ error }));
  started.on('error', lose).on('exit', lose).unref();
  started.channel?.unref();
  launcher = started;
  return started;
}

/**
 * Starts a process in a session of its own. Rejects if it cannot be started. Resolves when it has ended, or when the
 * launcher has, so this only says when to look at the process's files.
 */
export function launch(order: Omit<LaunchOrder, 'id'>): Promise<void> {
  const id = ++lastId;
  return new Promise((resolve, reject) => {
    waiting.set(id, ({ error }) => {
      waiting.delete(id);
      if (error) reject(Object.assign(new Error(error.message), { code: error.code }));
      else resolve();
    });
    ensureLauncher().send({ id, ...order } satisfies LaunchOrder);
  });
}
