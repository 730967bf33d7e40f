import { join } from 'node:path';
import type { Failure } from '../pipe/failure.ts';
import { formatDuration } from '../pipe/retry.ts';
import type { Attempt, Produced } from './attempt.ts';
import { inRun } from './outputs.ts';
import { recordersOf } from './records/index.ts';
import { describeExit, runScript } from './script.ts';

/** Returns why the node's gate did not pass, if it has one and it did not. */
export async function runGate(attempt: Attempt, { output }: Produced): Promise<Failure | undefined> {
  const { run, placed } = attempt;
  const { gate } = placed.node;
  if (!gate) return undefined;
  const message = `Gate "${gate.name}" timed out after ${formatDuration(gate.timeoutMs)}.`;
  const end = await runScript(attempt, gate.script, {
    name: 'gate',
    timeout: { ms: gate.timeoutMs, failure: { kind: 'gate_timeout', message } },
    env: gate.env,
    input: output && inRun(run.folder, output.file),
  });
  if (end.failure) return end.failure;
  if (end.exitCode !== 0) return { kind: 'gate_failed', message: `Gate "${gate.name}" ${describeExit(attempt, end)}` };
  for (const recorder of recordersOf(run)) await recorder.gatePassed?.(attempt, gate, join(end.folder, 'stdout'));
  return undefined;
}
