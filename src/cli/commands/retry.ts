import type { Command } from 'commander';
import { follow } from '../follow.ts';
import { type RunFlags, readRunFlags, withRunFlags } from '../options.ts';
import { note, table } from '../output.ts';

export function define(command: Command): void {
  withRunFlags(command.option('--from <node>', 'also run this node again, and what depends on it'))
    .argument('<run>', "the run's id")
    .action(retry);
}

async function retry(id: string, flags: RunFlags & { from?: string }): Promise<void> {
  const { from, json, detach } = flags;
  const options = { ...(await readRunFlags(flags)), from };
  await follow(
    async (client, signal) => {
      const run = await (await client.get(id)).retry({ ...options, signal });
      note(run.plan.length > 0 ? 'Finished work is kept. To run again:' : 'Finished work is kept.');
      const rows = run.plan.map(({ node, reason }) => ['', node, reason]);
      for (const line of table(rows, process.stderr)) note(line);
      return run;
    },
    { json, detach, interrupt: 'cancels' },
  );
}
