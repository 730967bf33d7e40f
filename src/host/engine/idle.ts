import { existsSync, statSync } from 'node:fs';
import { ifExists, listFolder } from '../files.ts';
import { openRunsFolder } from '../run-folder.ts';
import type { StateFolder } from '../state-folder.ts';
import { triggersFolder } from '../triggers.ts';
import { engineFolder } from './folder.ts';

/** Returns a check, to be called now and then, of whether nothing has needed the engine for `idleMs`. */
export function watchIdleness(state: StateFolder, idleMs: number): () => boolean {
  const { hold, used } = engineFolder(state.path);
  const holders = [openRunsFolder(state), triggersFolder(state)];
  let seen = '';
  let neededAt = performance.now();
  return () => {
    // A run that came and went between two checks still changed its folder's time.
    const times = [used, ...holders].map((path) => ifExists(() => statSync(path).mtimeMs)).join();
    const isHeld = existsSync(hold) || holders.some((folder) => listFolder(folder).length > 0);
    if (isHeld || times !== seen) neededAt = performance.now();
    seen = times;
    return performance.now() - neededAt >= idleMs;
  };
}
