import { existsSync } from 'node:fs';
import { copyFile, rename } from 'node:fs/promises';
import { join, relative } from 'node:path';
import type { Failure } from '../../pipe/failure.ts';
import type { ShellWork } from '../../pipe/model.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { describeExit, runScript } from '../script.ts';

export async function runShell(attempt: Attempt, { script }: ShellWork): Promise<Produced> {
  const end = await runScript(attempt, script, { name: 'body', deadline: attempt.deadline });
  const { folder, exitCode } = end;
  const failure: Failure | undefined =
    end.failure ?? (exitCode === 0 ? undefined : { kind: 'exit', message: `The script ${describeExit(attempt, end)}` });
  if (!existsSync(join(folder, 'stderr'))) return { failure };

  // What a background child prints later belongs in the log, not in the output.
  const snapshot = join(folder, 'stdout-at-exit');
  if (end.hasLeftovers && !existsSync(snapshot)) {
    await copyFile(join(folder, 'stdout'), `${snapshot}.tmp`);
    await rename(`${snapshot}.tmp`, snapshot);
  }
  const inFolder = (path: string): string => relative(attempt.run.folder.path, path);
  const stdout = inFolder(existsSync(snapshot) ? snapshot : join(folder, 'stdout'));
  return { output: { file: stdout, as: 'lines' }, stdout, stderr: inFolder(join(folder, 'stderr')), exitCode, failure };
}
