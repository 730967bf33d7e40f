// The stages of one attempt. Each is safe to go through again, so a new worker simply starts from the top.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { toText } from '../pipe/json.ts';
import { formatDuration } from '../pipe/retry.ts';
import { type Attempt, earliest, firstBegun, Postponed, type Produced, type Step } from './attempt.ts';
import { addWarnings, runChecks } from './checks.ts';
import { toFailure } from './crashes.ts';
import { runGate } from './gate.ts';
import { parseJsonOutput } from './json-output.ts';
import { inRun, readOutput, writeOutput } from './outputs.ts';
import type { Deadline } from './protocol.ts';
import { recordersOf } from './records/index.ts';
import { valueIn } from './scope.ts';
import { endsLoop, verdictOf } from './verdict.ts';
import { doWork } from './work/index.ts';
import { workspaceOf } from './workspace.ts';

export const attemptFolder = ({ folder, run }: Step, number: number): string =>
  join(folder, `${run.record.generation}.${number}`);

export function beginAttempt(step: Step, number: number, ownFeedback?: string): Attempt {
  const { run, placed, request } = step;
  const { bindings, gathered } = request;
  const { id, timeoutMs } = placed.node;
  const folder = attemptFolder(step, number);
  const startedAt = firstBegun(folder, 'attempt');
  const feedback = ownFeedback ?? bindings.feedback;
  const timeout: Deadline | undefined =
    timeoutMs === undefined
      ? undefined
      : {
          at: startedAt + timeoutMs,
          failure: { kind: 'timeout', message: `It timed out after ${formatDuration(timeoutMs)}.` },
        };
  return {
    ...step,
    number,
    folder,
    startedAt,
    feedback,
    deadline: earliest(timeout, request.deadline),
    workspace: workspaceOf(run, bindings),
    scope: {
      run,
      pipe: placed.pipe,
      bindings,
      node: { id, attempt: gathered?.attempt ?? number, feedback: feedback ?? null },
    },
  };
}

type Stage = (attempt: Attempt, produced: Produced) => Promise<Produced>;

const AFTER_WORK: Stage[] = [
  parseJsonOutput,
  addWarnings,
  runChecks,
  async (attempt, produced) => ({ ...produced, failure: await runGate(attempt, produced) }),
  async (attempt, produced) => ({ ...produced, vars: varsOf(attempt, produced) }),
  async (attempt, produced) => ({ ...produced, verdict: verdictOf(attempt, produced) }),
  async (attempt, produced) => ({ ...produced, endsLoop: await endsLoop(attempt, produced) }),
  reshape,
  saveCopy,
];

async function work(attempt: Attempt): Promise<Produced> {
  const recorders = recordersOf(attempt.run);
  for (const recorder of recorders) await recorder.attemptStarted?.(attempt);
  const produced = await doWork(attempt);
  for (const recorder of recorders) await recorder.workEnded?.(attempt, produced);
  return produced;
}

/** With `earlier`, the work is not done again: only what follows it is. */
export async function runAttempt(attempt: Attempt, earlier?: Produced): Promise<Produced> {
  const { folder } = attempt.run;
  let produced: Produced = { ...earlier, failure: undefined };
  try {
    for (const stage of earlier ? AFTER_WORK : [work, ...AFTER_WORK]) {
      const { output } = produced;
      const scope = { ...attempt.scope, output: () => (output ? readOutput(folder, output) : null) };
      produced = await stage({ ...attempt, scope }, produced);
      if (produced.failure) break;
    }
    return produced;
  } catch (error) {
    if (error instanceof Postponed || attempt.signal.aborted) throw error;
    return { ...produced, failure: toFailure(error, folder.path) };
  }
}

function varsOf({ placed, scope }: Attempt, { vars }: Produced): Produced['vars'] {
  const set = Object.entries(placed.node.set ?? {}).map(([name, expr]) => [name, valueIn(scope, expr)]);
  return set.length === 0 ? vars : { ...vars, ...Object.fromEntries(set) };
}

async function reshape({ placed, scope, run, folder }: Attempt, produced: Produced): Promise<Produced> {
  const { outputAs } = placed.node;
  if (!outputAs) return produced;
  const output = await writeOutput(run.folder, join(folder, 'reshaped'), valueIn(scope, outputAs));
  return { ...produced, said: produced.said ?? produced.output?.file, output };
}

async function saveCopy({ placed, scope, workspace, run }: Attempt, produced: Produced): Promise<Produced> {
  const { saveAs } = placed.node;
  if (!saveAs || !produced.output) return produced;
  const path = resolve(workspace, toText(valueIn(scope, saveAs.path)));
  mkdirSync(dirname(path), { recursive: true });
  copyFileSync(inRun(run.folder, produced.output.file), path);
  const meta = { ...saveAs.meta, node: placed.name, run: run.record.run, producedAt: new Date().toISOString() };
  writeFileSync(`${path.replace(/\.\w+$/, '')}.meta.json`, JSON.stringify(meta, null, 2));
  return produced;
}
