import type { Command } from 'commander';
import { follow } from '../follow.ts';

export function define(command: Command): void {
  command
    .argument('<run>', "the run's id")
    .option('--json', "print the run's report as JSON")
    .action((id: string, { json }: { json?: boolean }) =>
      follow((client) => client.get(id), { json, interrupt: 'leaves' }),
    );
}
