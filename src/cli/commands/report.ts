import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { folderOf } from '../../client/handle.ts';
import { createClient } from '../../client.ts';
import { Refusal } from '../../host/refusal.ts';
import { messageOf } from '../../pipe/failure.ts';
import { note, print, printJson, send } from '../output.ts';
import { renderPage } from '../report/page.ts';
import { readStory } from '../report/story.ts';

interface Flags {
  output?: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<run>', "the run's id")
    .option('-o, --output <file>', 'where the page goes, or - for stdout (default: RUN.html)')
    .option('--json', 'print where the page went as JSON')
    .action(report);
}

const fileNameFor = (id: string): string =>
  `${
    id
      .replace(/^[^\p{L}\p{N}]+/u, '')
      .replace(/[^\p{L}\p{N}._]+/gu, '-')
      .slice(0, 60) || 'report'
  }.html`;

async function report(id: string, { output = fileNameFor(id), json }: Flags): Promise<void> {
  if (json && output === '-') throw new Refusal('--json and --output - both want stdout. Leave one out.');
  const run = await createClient({ onNotice: note }).get(id);
  const status = await run.status();
  const page = await renderPage(readStory(folderOf(run), status));
  if (output === '-') return send(page);
  const path = resolve(output);
  await writeFile(path, page).catch((error: unknown) => {
    throw new Refusal(`The report cannot be written: ${messageOf(error)}. Name another file with --output.`);
  });
  if (json) printJson({ run: run.id, status: status.status, path });
  else print(path);
}
