import { type Command, Option } from 'commander';
import { pruneRuns } from '../../host/prune.ts';
import { openStateFolder, stateFolderPath } from '../../host/state-folder.ts';
import { duration } from '../options.ts';
import { note, print, printJson } from '../output.ts';
import { count } from '../wording.ts';

interface Flags {
  olderThan: number;
  dryRun?: boolean;
  force?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .addOption(
      new Option('--older-than <duration>', 'only runs that ended at least this long ago')
        .argParser(duration)
        .default(duration('30d'), '30d'),
    )
    .option('--dry-run', 'say what would go, and remove nothing')
    .option('--force', 'also remove worktrees with uncommitted work or commits on no branch')
    .option('--json', 'print JSON')
    .action(prune);
}

async function prune({ olderThan, dryRun = false, force = false, json }: Flags): Promise<void> {
  const endedBefore = Date.now() - olderThan;
  const { removed, kept } = await pruneRuns(openStateFolder(stateFolderPath(process.env)), {
    endedBefore,
    dryRun,
    force,
  });
  if (json) return printJson({ dryRun, removed, kept });
  const verb = dryRun ? 'Would remove' : 'Removed';
  for (const { run, worktrees } of removed) {
    print(`${verb} ${run}${worktrees.length > 0 ? `, with ${worktrees.join(', ')}` : ''}`);
  }
  for (const { run, reason } of kept) print(`Kept ${run}: ${reason}`);
  const hint = kept.length > 0 && !force ? ` --force removes the ${count(kept.length, 'kept run')} too.` : '';
  note(`${verb} ${count(removed.length, 'run')}.${hint}`);
}
