import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, linkSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { SHARED_QUEUE } from '../pipe/messages.ts';
import { errorCode, makeFolder, PRIVATE_FILE, readJson } from './files.ts';
import { homeOf } from './paths.ts';
import { Refusal } from './refusal.ts';

/** Raise it, with a migration, when an older release could misread what a newer one stores. */
const STATE_FORMAT = 1;

export type Environment = Record<string, string | undefined>;

export interface StateFolder {
  path: string;
  /** The task queue of the workers that can reach this folder. */
  queue: string;
}

interface Identity {
  format: number;
  id: string;
}

export function stateFolderPath(env: Environment): string {
  return resolve(env.PENSTOCK_HOME || join(homeOf(env), '.penstock'));
}

/** Opens the state folder, creating it on first use. */
export function openStateFolder(path: string): StateFolder {
  const file = join(path, 'penstock.json');
  const { format, id } = readJson<Identity>(file) ?? createIdentity(path, file);
  if (format > STATE_FORMAT) {
    throw new Refusal(
      `The state folder ${path} has format ${format}, and this Penstock reads up to ${STATE_FORMAT}. ` +
        'Upgrade Penstock, or set PENSTOCK_HOME to another folder.',
    );
  }
  return { path, queue: `${SHARED_QUEUE}-${id}` };
}

/** A link never replaces a file, so processes that race all end up with the winner's id. */
function createIdentity(path: string, file: string): Identity {
  const identity: Identity = { format: STATE_FORMAT, id: randomBytes(6).toString('hex') };
  const draft = join(makeFolder(path), `${identity.id}.tmp`);
  const handle = openSync(draft, 'w', PRIVATE_FILE);
  writeFileSync(handle, JSON.stringify(identity));
  fsyncSync(handle);
  closeSync(handle);
  try {
    linkSync(draft, file);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
  return readJson<Identity>(file) ?? identity;
}

export const settingsFile = (statePath: string): string => join(statePath, 'settings.yaml');
