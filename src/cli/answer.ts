// What `approve` and `reject` share.
import type { Command } from 'commander';
import { type Answer, createClient } from '../client.ts';
import { note, print, printJson } from './output.ts';

export function defineAnswer(command: Command, usual: 'approve' | 'reject'): void {
  command
    .argument('<run>', "the run's id")
    .option('-m, --comment <text>', 'a comment that later nodes can read')
    .option('--node <node>', 'which approval (default: the one that has waited longest)')
    .option('--json', 'print JSON')
    .action(async (id: string, { node, comment, decision = usual, json }: Answer & { json?: boolean }) => {
      const run = await createClient({ onNotice: note }).get(id);
      const settled = await run.answer({ node, decision, comment });
      if (json) printJson({ run: id, node: settled?.node ?? node ?? null, decision, delivered: settled !== undefined });
      else if (settled) print(`Answered "${settled.node}" of run ${id}: ${decision}.`);
      else
        print(
          `No worker took the answer for run ${id}. It is stored, and counts if the approval is waiting when one is back.`,
        );
    });
}
