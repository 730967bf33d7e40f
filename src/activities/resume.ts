// In a resumed sandbox, a step that is validated and whose output exists is not done again.
import { readFileSync, statSync } from 'node:fs';
import { writeJson } from '../host/files.ts';
import { resultFile, type StepResult } from '../host/run-folder.ts';
import { decodeText } from '../pipe/decode.ts';
import { jsonIn } from '../pipe/json.ts';
import type { Node } from '../pipe/model.ts';
import type { Step } from './attempt.ts';
import { writeOutput } from './outputs.ts';
import { recordedOutput } from './records/validation.ts';

/** Older than any of the run's own results, which is how reports know that it was kept. */
const BEFORE_THE_RUN = 0;

/** Whether all that the node leaves behind is its output. Variables and conversations are not in the sandbox. */
const isOnlyItsOutput = ({ work, set, alwaysRun }: Node): boolean =>
  !set && !alwaysRun && !(work.kind === 'agent' && work.namedOutputs);

const givesJson = ({ outputFormat, checks = [] }: Node): boolean =>
  outputFormat === 'json' || checks.some(({ kind }) => kind === 'schema');

export async function keepFromSandbox(step: Step): Promise<StepResult | undefined> {
  const { run, placed, request, folder } = step;
  const { node } = placed;
  // Past the first generation, a `retry` has found the step or one before it edited, or was told to start there.
  if (request.since > 1 || !run.record.sandbox?.validated.includes(node.id) || !isOnlyItsOutput(node)) return undefined;
  const path = recordedOutput(step);
  if (path === undefined || !statSync(path, { throwIfNoEntry: false })?.isFile()) return undefined;

  const { text } = decodeText(readFileSync(path));
  const output = await writeOutput(run.folder, folder, (givesJson(node) ? jsonIn(text) : undefined) ?? text);
  const now = Date.now();
  const result: StepResult = {
    generation: BEFORE_THE_RUN,
    attempts: 1,
    output: node.work.kind === 'shell' && output.as === 'text' ? { ...output, as: 'lines' } : output,
    startedAt: now,
    endedAt: now,
  };
  await writeJson(resultFile(run.folder, request.step), result);
  return result;
}
