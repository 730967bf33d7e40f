// What a run under `penstock test` notes in place of reaching out.
import { join } from 'node:path';
import { appendJsonLine, readJsonLines } from './files.ts';
import type { RunFolder } from './run-folder.ts';

export type RehearsalNote = { node: string; step: string } & (
  | { kind: 'unscripted' }
  /** `to` is a channel, or a webhook's URL. */
  | { kind: 'held'; to: string; message: string }
);

const notesFile = (run: RunFolder): string => join(run.path, 'rehearsal.jsonl');

export const addNote = (run: RunFolder, note: RehearsalNote): void => appendJsonLine(notesFile(run), note);

/** One for each step, however often it was tried. */
export const readNotes = (run: RunFolder): RehearsalNote[] => [
  ...new Map(readJsonLines<RehearsalNote>(notesFile(run)).map((note) => [note.step, note])).values(),
];
