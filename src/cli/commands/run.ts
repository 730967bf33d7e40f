import { type Command, Option } from 'commander';
import type { StartOptions } from '../../client.ts';
import { follow } from '../follow.ts';
import {
  type InputFlags,
  type RunFlags,
  readInputFlags,
  readRunFlags,
  withInputFlags,
  withRunFlags,
} from '../options.ts';

interface Flags extends InputFlags, RunFlags, Pick<StartOptions, 'workspace' | 'base'> {
  id?: string;
  dryRun?: boolean;
  format?: string;
  file?: string;
  output?: string;
  sandboxId?: string;
  sandbox?: string;
}

export function define(command: Command): void {
  withRunFlags(withInputFlags(command))
    .argument('<pipe>', 'a path, or a name from `penstock list`')
    .argument('[message]', "text for the pipe's message input")
    .option('--id <id>', "the run's id (default: the pipe's name and a random suffix)")
    .option('--dry-run', 'check the inputs and show the plan, starting nothing')
    .option('--format <format>', 'read the file in this format, whatever its shape')
    .addOption(
      new Option('--workspace <kind>', "where nodes run (default: the pipe's choice)").choices([
        'here',
        'worktree',
        'scratch',
      ]),
    )
    .option('--base <branch>', 'the branch that a worktree is cut from')
    .option('-f, --file <file>', 'the main input of a pipe with a sandbox')
    .option('-o, --output <folder>', "where the sandbox's outputs go once the run has completed")
    .option('-s, --sandbox-id <id>', 'resume this sandbox, leaving out its validated steps')
    .addOption(new Option('--sandbox <id>').hideHelp())
    .action(run);
}

async function run(pipe: string, message: string | undefined, flags: Flags): Promise<void> {
  const { id, format, file, output, sandboxId = flags.sandbox, workspace, base, json, detach } = flags;
  const options = {
    ...(await readInputFlags(flags)),
    ...(await readRunFlags(flags)),
    message,
    id,
    format,
    workspace,
    base,
    ...{ file, output, sandboxId },
  };
  if (flags.dryRun) return (await import('../dry-run.ts')).dryRun(pipe, options, json);
  await follow((client, signal) => client.start(pipe, { ...options, signal }), { json, detach, interrupt: 'cancels' });
}
