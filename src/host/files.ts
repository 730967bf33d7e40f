// Everything that Penstock stores is owner-only, and appears whole or not at all.
import { randomBytes } from 'node:crypto';
import { appendFileSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { tryParseJson } from '../pipe/json.ts';

export const PRIVATE_FILE = 0o600;

export const errorCode = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

/** Runs a file operation, giving undefined where the file is not there. */
export function ifExists<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function makeFolder(path: string): string {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  return path;
}

export const listFolder = (path: string): string[] => ifExists(() => readdirSync(path)) ?? [];

/** Steps are polled through files that are mostly not there yet, and asking first is far cheaper than an error. */
export const readText = (path: string): string | undefined =>
  statSync(path, { throwIfNoEntry: false }) && ifExists(() => readFileSync(path, 'utf8'));

/** For files that Penstock wrote itself, whose shape is therefore trusted. */
export function readJson<T>(path: string): T | undefined {
  const content = readText(path);
  return content ? (JSON.parse(content) as T) : undefined;
}

export const readJsonFiles = <T>(folder: string): T[] =>
  listFolder(folder)
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => readJson<T>(join(folder, name)) ?? []);

/** Replaces a file in one move, once its content is on the disk. */
export async function writeDurably(path: string, content: string | Uint8Array): Promise<void> {
  makeFolder(dirname(path));
  const draft = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    const file = await open(draft, 'wx', PRIVATE_FILE);
    try {
      await file.writeFile(content);
      await file.datasync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}

/** Replaces a file in one move, without waiting for the disk: the caller flushes it along with others. */
export function writeAtOnce(path: string, content: string): void {
  const draft = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  writeFileSync(draft, content, { mode: PRIVATE_FILE });
  renameSync(draft, path);
}

export const writeJson = (path: string, value: unknown): Promise<void> => writeDurably(path, JSON.stringify(value));

/** Waits until a file, or the list of names in a folder, is on the disk. */
export async function flush(path: string): Promise<void> {
  const file = await open(path, 'r');
  try {
    await file.sync();
  } finally {
    await file.close();
  }
}

/** The leading newline seals off a line that a crash left unfinished. */
export function appendJsonLine(path: string, value: unknown): void {
  appendFileSync(path, `\n${JSON.stringify(value)}`, { mode: PRIVATE_FILE });
}

/** With `containing`, other lines are not even parsed. */
export function readJsonLines<T>(path: string, containing = ''): T[] {
  return (readText(path) ?? '').split('\n').flatMap((line) => {
    const value = line === '' || !line.includes(containing) ? undefined : tryParseJson(line);
    return value === undefined ? [] : [value as T];
  });
}
