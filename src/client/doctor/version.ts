import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Environment } from '../../host/state-folder.ts';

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
