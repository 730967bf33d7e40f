import { accessSync, constants, statSync } from 'node:fs';
import { messageOf } from '../pipe/failure.ts';
import { nearestExisting } from './paths.ts';
import { Refusal } from './refusal.ts';

/** Refuses, before any work is done, a folder that could not take its result. The folder need not exist yet. */
export function checkWritableFolder(folder: string): void {
  const existing = nearestExisting(folder);
  try {
    if (!statSync(existing).isDirectory()) throw new Error(`${existing} is not a folder`);
    accessSync(existing, constants.W_OK);
  } catch (error) {
    throw new Refusal(`Nothing can be written in ${folder}: ${messageOf(error)}. Choose another folder with --output.`);
  }
}
