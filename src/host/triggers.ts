// The triggers of a state folder, one file each. While there is any, the local engine stays up.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Trigger } from '../pipe/model.ts';
import { readJson, readJsonFiles, writeJson } from './files.ts';
import { safeName } from './run-folder.ts';
import type { StateFolder } from './state-folder.ts';

/** `enabled` is what its definition says, and `paused` what holds now. */
export type StoredTrigger = Trigger & {
  pipe: string;
  project: string;
  /** The definition that `trigger sync` took it from. Its name is then `PIPE/NAME`. */
  file?: string;
  paused: boolean;
  /** New with every change. */
  revision: string;
  /** For a webhook: `HOST:PORT`, and what callers have to know. */
  listen?: string;
  secret?: string;
};

export type TriggerOf<Kind extends Trigger['kind']> = Extract<StoredTrigger, { kind: Kind }>;

export const triggersFolder = (state: Pick<StateFolder, 'path'>): string => join(state.path, 'triggers');
const fileOf = (state: StateFolder, name: string): string => join(triggersFolder(state), `${safeName(name)}.json`);

export function listTriggers(state: Pick<StateFolder, 'path'>): StoredTrigger[] {
  return readJsonFiles<StoredTrigger>(triggersFolder(state)).sort((a, b) => a.name.localeCompare(b.name));
}

export const readTrigger = (state: StateFolder, name: string): StoredTrigger | undefined =>
  readJson(fileOf(state, name));

export const writeTrigger = (state: StateFolder, trigger: StoredTrigger): Promise<void> =>
  writeJson(fileOf(state, trigger.name), trigger);

export const deleteTrigger = (state: StateFolder, name: string): void => rmSync(fileOf(state, name), { force: true });

/** Holds the files that a watch has accounted for. */
export const snapshotFile = (state: StateFolder, { revision }: StoredTrigger): string =>
  join(state.path, 'watches', `${revision}.json`);
