import type { Command } from 'commander';
import { listPipes } from '../../formats/index.ts';
import { shortPath } from '../here.ts';
import { repeated } from '../options.ts';
import { note, printJson, printTable } from '../output.ts';

export function define(command: Command): void {
  command
    .option('--definitions <dir>', 'also look in this folder (repeatable)', repeated)
    .option('--json', 'print JSON')
    .action(list);
}

async function list({ definitions, json }: { definitions?: string[]; json?: boolean }): Promise<void> {
  const pipes = await listPipes({ project: process.cwd(), env: process.env, definitions });
  if (json) return printJson({ pipes });
  if (pipes.length === 0) return note('No pipes are on offer. Put one in ./definitions or ./.penstock/pipes.');
  const rows = pipes.map(({ name, format, path, description = '' }) => [
    name,
    format,
    shortPath(path),
    description.split('\n')[0] ?? '',
  ]);
  printTable([['NAME', 'FORMAT', 'FILE', 'DESCRIPTION'], ...rows]);
}
