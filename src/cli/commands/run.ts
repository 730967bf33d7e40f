import type { Command } from 'commander';
import { follow } from '../follow.ts';
import {
  type InputFlags,
  type RunFlags,
  readInputFlags,
  readRunFlags,
  withInputFlags,
  withRunFlags,
} from '../options.ts';

interface Flags extends InputFlags, RunFlags {
  id?: string;
  format?: string;
}

export function define(command: Command): void {
  withRunFlags(withInputFlags(command))
    .argument('<pipe>', 'a path, or a name from `penstock list`')
    .argument('[message]', "text for the pipe's message input")
    .option('--id <id>', "the run's id (default: the pipe's name and a random suffix)")
    .option('--format <format>', 'read the file in this format, whatever its shape')
    .action(run);
}

async function run(pipe: string, message: string | undefined, flags: Flags): Promise<void> {
  const { id, format, json, detach } = flags;
  const options = { ...(await readInputFlags(flags)), ...(await readRunFlags(flags)), message, id, format };
  await follow((client, signal) => client.start(pipe, { ...options, signal }), { json, detach, interrupt: 'cancels' });
}
