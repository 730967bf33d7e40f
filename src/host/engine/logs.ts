// Processes append straight to their log files, so that none depends on the supervisor to take its output.
import { closeSync, openSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { ifExists, PRIVATE_FILE } from '../files.ts';

const LOG_BYTES = 2 * 1024 * 1024;
const TAIL_LINES = 12;

export const logSize = (path: string): number => ifExists(() => statSync(path).size) ?? 0;

export function withLog<T>(path: string, start: (descriptor: number) => T): T {
  const descriptor = openSync(path, 'a', PRIVATE_FILE);
  try {
    return start(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Empties a log that has outgrown its bound, keeping its end in `PATH.1`. */
export function trimLog(path: string): void {
  if (logSize(path) <= LOG_BYTES) return;
  const kept = readFileSync(path).subarray(-LOG_BYTES);
  truncateSync(path);
  writeFileSync(`${path}.1`, kept, { mode: PRIVATE_FILE });
}

/** The last lines written since the log had `since` bytes, to end a message with. */
export function logTail(path: string, since: number): string {
  const written = ifExists(() => readFileSync(path).subarray(since).toString()) ?? '';
  const lines = stripVTControlCharacters(written)
    .split('\n')
    .filter((line) => line.trim() !== '');
  const shown = lines.slice(-TAIL_LINES).map((line) => `\n  ${line.slice(0, 300)}`);
  return `Its log is ${path}${shown.length > 0 ? `, which ends:${shown.join('')}` : '.'}`;
}
