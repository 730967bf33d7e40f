// What agents keep is stored in logs of JSON lines that only grow. An append is atomic, so writers need no lock, and
// everyone who reads a log sees the same order. Readers pass over the kinds of entry that they do not know.
import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { appendJsonLine, flush, ifExists, makeFolder, readJsonLines } from '../files.ts';
import { safeName } from '../run-folder.ts';

export interface Entry {
  /** The same for a write that is made again after a crash. Only the first entry with an id counts. */
  id: string;
  kind: string;
  /** ISO 8601. */
  at: string;
  /** The agent that wrote it, `user` or `system`. */
  by: string;
  run?: string;
}

/** What every entry has but its kind. */
export type Stamp = Omit<Entry, 'kind'>;

export interface ProjectPlace {
  statePath: string;
  project: string;
}

export function projectLog({ statePath, project }: ProjectPlace, name: string): string {
  const folder = ifExists(() => realpathSync(project)) ?? project;
  return join(statePath, 'memory', safeName(folder), `${name}.jsonl`);
}

/** The same `cause` gives the same id. */
export function stampFor(cause: unknown, by: string, run?: string): Stamp {
  const id = createHash('sha256').update(JSON.stringify(cause)).digest('hex').slice(0, 16);
  return { id, at: new Date().toISOString(), by, run };
}

export function readLog<T extends Entry>(path: string): T[] {
  const seen = new Set<string>();
  return readJsonLines<T>(path).filter((entry) => entry?.id && !seen.has(entry.id) && seen.add(entry.id));
}

/** Resolves once the entry would survive a power cut. */
export async function appendToLog<T extends Entry>(path: string, entry: T): Promise<void> {
  const folder = makeFolder(dirname(path));
  appendJsonLine(path, entry);
  await Promise.all([flush(path), flush(folder)]);
}
