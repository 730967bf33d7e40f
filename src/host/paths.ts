import { existsSync, lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, relative } from 'node:path';
import { errorCode } from './files.ts';
import type { Environment } from './state-folder.ts';

export const homeOf = (env: Environment): string => env.HOME || homedir();

/** Expands a leading `~`. */
export const withHome = (path: string, env: Environment): string => path.replace(/^~(?=\/|$)/, () => homeOf(env));

/** The path itself, or the nearest folder above it that is there. */
export const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

export const isWithin = (folder: string, path: string): boolean => relative(folder, path).split('/')[0] !== '..';

/** Also for a path that does not exist yet, and for a link to one. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  }
  const parent = realPath(dirname(path));
  const own = join(parent, basename(path));
  if (!lstatSync(own, { throwIfNoEntry: false })?.isSymbolicLink()) return own;
  // Not normalised: after a link in it, ".." leads elsewhere than it seems to.
  const target = readlinkSync(own);
  return realPath(isAbsolute(target) ? target : `${parent}/${target}`);
}
