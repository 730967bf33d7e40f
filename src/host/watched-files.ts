// Which files a watch trigger covers, and what state they are in.
import { stat } from 'node:fs/promises';
import { isAbsolute, relative, resolve } from 'node:path';
import picomatch from 'picomatch';
import { glob } from 'tinyglobby';
import { errorCode } from './files.ts';
import { isWithin } from './paths.ts';
import type { StateFolder } from './state-folder.ts';
import type { TriggerOf } from './triggers.ts';

/** A new size or time of modification is a change. The time of the inode only tells one change from another. */
export type FileStamp = [size: number, modifiedMs: number, changedMs: number];

/** By absolute path. */
export type Snapshot = Record<string, FileStamp>;

export const NEVER_WATCHED = ['.git', 'node_modules'];

/** Where a pattern's files are, and how many levels below. */
export function reachOf({ project, folder, patterns }: TriggerOf<'watch'>): { base: string; depth: number }[] {
  return patterns.map((pattern) => {
    const { base, glob } = picomatch.scan(pattern, { unescape: true });
    const depth = glob === '' || glob.includes('**') ? Number.POSITIVE_INFINITY : glob.split('/').length;
    return { base: resolve(project, folder, base), depth };
  });
}

export async function scanWatched(state: StateFolder, trigger: TriggerOf<'watch'>): Promise<Snapshot> {
  const cwd = resolve(trigger.project, trigger.folder);
  // A plain name may be a folder's, and then means all that is in it.
  const patterns = trigger.patterns.flatMap((one) =>
    picomatch.scan(one).isGlob ? [one] : [one, `${one.replace(/\/+$/, '')}/**`],
  );
  const ignore = NEVER_WATCHED.map((name) => `**/${name}/**`);
  const found = await glob(patterns, { cwd, ignore, absolute: true, expandDirectories: false });
  const isExcluded = exclusion(trigger.exclude, cwd);
  // Runs write to the state folder, so watching it would start runs without end.
  const paths = found.filter((path) => !isExcluded(path) && !isWithin(state.path, path));
  const stamps = await Promise.all(paths.map(stampOf));
  return Object.fromEntries(paths.flatMap((path, index) => (stamps[index] ? [[path, stamps[index]]] : [])));
}

/** As in `.gitignore`: a pattern without a slash fits at any depth, and one that fits a folder covers its content. */
function exclusion(patterns: string[], folder: string): (path: string) => boolean {
  const globs = patterns
    .map((pattern) => pattern.replace(/\/+$/, ''))
    .filter(Boolean)
    .map((pattern) => (isAbsolute(pattern) ? relative(folder, pattern) : pattern))
    .flatMap((pattern) => [pattern, `${pattern}/**`].map((one) => (pattern.includes('/') ? one : `**/${one}`)));
  const fits = picomatch(globs, { dot: true });
  return (path) => {
    const inFolder = relative(folder, path);
    return fits(inFolder) || fits(inFolder.replace(/^(\.\.\/)+/, ''));
  };
}

async function stampOf(path: string): Promise<FileStamp | undefined> {
  try {
    const { size, mtimeMs, ctimeMs } = await stat(path);
    return [size, mtimeMs, ctimeMs];
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EACCES', 'ELOOP'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}
