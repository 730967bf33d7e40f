// Starts processes for the worker. Forking takes time in proportion to the parent's memory, and blocks it meanwhile,
// so this program imports nothing. It goes when the worker does; what it started goes on.
import { spawn } from 'node:child_process';

export interface LaunchOrder {
  id: number;
  argv: string[];
  cwd: string;
  env: Record<string, string | undefined>;
}

/** One for each order: its process has ended, or could not be started. */
export interface LaunchNews {
  id: number;
  error?: { code?: string; message: string };
}

process.on('message', ({ id, argv: [program = '', ...args], cwd, env }: LaunchOrder) => {
  function report(error?: NodeJS.ErrnoException): void {
    const news: LaunchNews = { id, error: error && { code: error.code, message: error.message } };
    process.send?.(news, () => undefined);
  }
  try {
    spawn(program, args, { cwd, env, detached: true, stdio: 'ignore' })
      .on('error', report)
      .on('exit', () => report())
      .unref();
  } catch (error) {
    report(error as NodeJS.ErrnoException);
  }
});
