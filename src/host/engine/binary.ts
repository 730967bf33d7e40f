import { join, resolve } from 'node:path';
import { homeOf } from '../paths.ts';
import { findOnPath, isProgram } from '../programs.ts';
import { Refusal } from '../refusal.ts';
import type { Environment } from '../state-folder.ts';

export const TEMPORAL_VERSION = '1.9.1';

const cacheFolder = (env: Environment): string =>
  resolve(env.XDG_CACHE_HOME || join(homeOf(env), '.cache'), 'penstock');

export const cachedBinary = (env: Environment): string =>
  join(cacheFolder(env), `temporal-${TEMPORAL_VERSION}`, 'temporal');

/** The Temporal CLI that this machine already has: PENSTOCK_TEMPORAL_BIN, else on PATH, else in the cache. */
export function findTemporalBinary(env: Environment): string | undefined {
  const given = env.PENSTOCK_TEMPORAL_BIN;
  if (!given) return findOnPath('temporal', env) ?? [cachedBinary(env)].find(isProgram);
  const path = given.includes('/') ? resolve(given) : findOnPath(given, env);
  if (path && isProgram(path)) return path;
  throw new Refusal(
    `PENSTOCK_TEMPORAL_BIN is ${given}, which is not a program. Point it at the Temporal CLI, or unset it.`,
  );
}

/** Fetches the Temporal CLI into the cache if this machine has none. */
export async function temporalBinary(env: Environment, onProgress?: (line: string) => void): Promise<string> {
  return findTemporalBinary(env) ?? (await import('./fetch-binary.ts')).fetchTemporalBinary(env, onProgress);
}
