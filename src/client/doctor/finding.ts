import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Environment } from '../../host/state-folder.ts';

/** An error stops runs of any pipe, and a warning those of some. */
export interface Finding {
  status: 'ok' | 'warning' | 'error';
  message: string;
  fix?: string;
}

export const ok = (message: string): Finding => ({ status: 'ok', message });
export const warning = (message: string, fix: string): Finding => ({ status: 'warning', message, fix });
export const error = (message: string, fix: string): Finding => ({ status: 'error', message, fix });

const PATIENCE_MS = 20_000;

/** The number in what `PROGRAM --version` prints. Undefined if the program does not run. */
export async function versionOf(program: string, env: Environment): Promise<string | undefined> {
  try {
    const running = promisify(execFile)(program, ['--version'], { env, timeout: PATIENCE_MS, killSignal: 'SIGKILL' });
    running.child.stdin?.end();
    return /\d+(\.\d+)+/.exec((await running).stdout)?.[0] ?? 'unknown version';
  } catch {
    return undefined;
  }
}
