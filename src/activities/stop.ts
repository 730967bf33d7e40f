// Ends the processes of some steps, or of a whole run.
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { listFolder, makeFolder, readJsonLines } from '../host/files.ts';
import { askToStop } from '../host/processes/supervised.ts';
import { endTagged, type ProvenProcess } from '../host/processes/tags.ts';
import { type RunFolder, readJournal, stepFolder } from '../host/run-folder.ts';
import type { OpenRun } from './open-run.ts';
import type { Address } from './protocol.ts';

/** A process's tag starts with its run's key, and with the tag of its step. */
export const tagFor = (run: RunFolder, folder: string): string => `${run.key}/${relative(run.path, folder)}`;

export const leftoversFile = (run: RunFolder): string => join(run.path, 'leftovers.jsonl');

const stopMark = ({ folder, record }: OpenRun, step: Address): string =>
  join(stepFolder(folder, step), `stopped.${record.generation}`);

export const isStopped = (run: OpenRun, step: Address): boolean =>
  existsSync(stopMark(run, step)) || !existsSync(run.folder.openMark);

/** The files reach processes in other containers, and keep a step that is just starting from doing so. */
function askAllToStop(run: RunFolder, isWanted: (step: Address) => boolean): void {
  for (const entry of readJournal(run).filter(({ step }) => isWanted(step))) {
    const folder = join(run.path, entry.folder);
    const files = listFolder(folder);
    const isOver = files.includes('exit') || (files.includes('stdout') && !files.includes('claim'));
    if (!isOver) askToStop(folder, 'cancelled');
  }
}

export async function stopSteps(run: OpenRun, steps: Address[]): Promise<void> {
  const wanted = new Set(steps);
  const prefixes = steps.map((step) => `${tagFor(run.folder, stepFolder(run.folder, step))}/`);
  try {
    for (const step of steps) makeFolder(stopMark(run, step));
    askAllToStop(run.folder, (step) => wanted.has(step));
  } finally {
    await endTagged((tag) => prefixes.some((prefix) => tag.startsWith(prefix)));
  }
}

export async function stopRun(run: RunFolder): Promise<void> {
  askAllToStop(run, () => true);
  await endTagged((tag) => tag.startsWith(`${run.key}/`), readJsonLines<ProvenProcess>(leftoversFile(run)));
}
