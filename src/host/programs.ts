import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Environment } from './state-folder.ts';

/** A file of the built package, found from the source tree as well as from `dist/`. */
export const builtFile = (path: string): string => fileURLToPath(new URL(`../../dist/${path}`, import.meta.url));

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Relative entries of PATH are passed over: they would let the current folder supply the program. */
export function findOnPath(name: string, env: Environment): string | undefined {
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return folders.map((folder) => join(folder, name)).find(isProgram);
}

/** V8's flags for a worker. It has two V8 heaps, and on a large machine each would let garbage pile up to several times its size. */
export const FRUGAL_HEAP = ['--max-semi-space-size=4', '--heap-growing-percent=25'];
