import { existsSync } from 'node:fs';
import { readJson } from '../files.ts';
import { builtFile } from '../programs.ts';
import { Refusal } from '../refusal.ts';

export interface Build {
  version: string;
  builtAt: number;
  /** The stamp that these were read from. */
  file: string;
}

/** The build that a supervisor started from this installation would run. */
export function thisBuild(): Build {
  const file = builtFile('build.json');
  const stamp = readJson<Omit<Build, 'file'>>(file);
  if (!stamp) throw new Refusal(`${file} is missing. Run "npm run build", or install Penstock again.`);
  return { version: stamp.version, builtAt: stamp.builtAt, file };
}

/** Only a newer build takes over, so that two installations never take turns. One that was removed gives way to any. */
export function supersedes(mine: Build, running: Build): boolean {
  const release = (build: Build): string => build.version.replace(/[-+].*/, '');
  const order =
    mine.version === running.version ? 0 : release(mine).localeCompare(release(running), 'en', { numeric: true });
  return (order || mine.builtAt - running.builtAt) > 0 || !existsSync(running.file);
}
