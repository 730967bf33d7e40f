// Keeps a node's conversation for its next run. It is a copy, so that pruning old runs does not take it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, jobFile, transcriptFile } from '../../agents/job.ts';
import { ifExists, listFolder, readJson, writeDurably } from '../../host/files.ts';
import { safeName } from '../../host/run-folder.ts';
import type { Attempt } from '../attempt.ts';

const folderOf = ({ run, placed }: Attempt): string =>
  join(run.state.path, 'conversations', safeName(`${run.pipe.name}\n${placed.name}\n${run.record.project}`));

/** A folder to branch from, if an earlier run left one. */
export const keptConversation = (attempt: Attempt): string | undefined =>
  listFolder(folderOf(attempt)).length > 0 ? folderOf(attempt) : undefined;

export async function keepConversation(attempt: Attempt): Promise<void> {
  const runner = readJson<Job>(jobFile(attempt.folder))?.runner;
  const transcript = runner && ifExists(() => readFileSync(transcriptFile(attempt.folder, runner)));
  if (transcript) await writeDurably(transcriptFile(folderOf(attempt), runner), transcript);
}
