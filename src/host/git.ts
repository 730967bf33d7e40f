import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Environment } from './state-folder.ts';

/** Runs git in a folder and returns what it printed. Throws with git's own complaint. */
export async function git(folder: string, env: Environment, ...args: string[]): Promise<string> {
  try {
    const { stdout } = await promisify(execFile)('git', ['-C', folder, ...args], { env, maxBuffer: 64 * 1024 * 1024 });
    return stdout.trim();
  } catch (error) {
    const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
    throw new Error(code === 'ENOENT' ? 'git is not installed, or is not on PATH.' : stderr?.trim() || message);
  }
}
