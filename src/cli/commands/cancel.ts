import type { Command } from 'commander';
import { createClient } from '../../client.ts';
import { note, print, printJson } from '../output.ts';
import { headline } from '../run-view.ts';

const PATIENCE_MS = 15_000;

export function define(command: Command): void {
  command.argument('<run>', "the run's id").option('--json', "print the run's report as JSON").action(cancel);
}

async function cancel(id: string, { json }: { json?: boolean }): Promise<void> {
  const run = await createClient({ onNotice: note }).get(id);
  await run.cancel();
  // Whatever ends the wait, be it time or an earlier refusal, the status tells it.
  const report = await run.wait({ signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => run.status());
  if (report.status === 'completed' || report.status === 'failed')
    note('It had ended, so there was nothing to cancel.');
  if (report.status === 'running' || report.status === 'waiting') {
    note(`The request is stored, and the run is waiting for ${report.waitingFor ?? 'its steps to stop'}.`);
  }
  if (json) printJson(report);
  else print(headline(report));
}
