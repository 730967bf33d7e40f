// Sees one step through its attempts. What has happened so far is on the disk, never in this process.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { flush, listFolder, readJson, writeAtOnce, writeJson } from '../host/files.ts';
import { resultFile, type StepResult } from '../host/run-folder.ts';
import { mask } from '../host/secrets.ts';
import type { Failure } from '../pipe/failure.ts';
import { delayBeforeRetry } from '../pipe/retry.ts';
import { type Attempt, Postponed, type Produced, type Step } from './attempt.ts';
import type { Host } from './host.ts';
import { supersedeEarlierAttempts } from './keeping.ts';
import { inRun, readResult, sizeOf } from './outputs.ts';
import { recordersOf } from './records/index.ts';
import { keepFromSandbox } from './resume.ts';
import { attemptFolder, beginAttempt, runAttempt } from './run-attempt.ts';
import { retryOf } from './work/delivery/retry.ts';

/** `failure.json` in the folder of an attempt that is to be followed by another. */
export interface FailedAttempt {
  failure: Failure;
  endedAt: number;
  retryAt: number;
}

const failureFile = (step: Step, number: number): string => join(attemptFolder(step, number), 'failure.json');

export async function runStep(host: Host, step: Step): Promise<StepResult> {
  const { run, placed, request, signal } = step;
  let number = 1;
  while (existsSync(failureFile(step, number))) number++;
  const previous = readJson<FailedAttempt>(failureFile(step, number - 1));
  if (previous && previous.retryAt > Date.now()) throw postponed(previous);

  const kept = number === 1 ? ((await keepFromSandbox(step)) ?? (await passGateAgain(step))) : undefined;
  if (kept) return kept;

  const { kind } = placed.node.work;
  const tryOnce = async (): Promise<[Attempt, Produced]> => {
    const attempt = beginAttempt(step, number, previous?.failure.message);
    return [attempt, await runAttempt(attempt)];
  };
  const [attempt, produced] = await (kind === 'shell' || kind === 'agent'
    ? host.slots[kind].use(isUnderWay(attemptFolder(step, number)), signal, tryOnce)
    : tryOnce());

  const { failure } = produced;
  const now = Date.now();
  const limit = request.deadline?.at ?? Number.POSITIVE_INFINITY;
  const delay =
    failure && !request.gathered && now < limit ? delayBeforeRetry(retryOf(step), number, failure) : undefined;
  if (!failure || delay === undefined) return store(attempt, produced);

  const shown = { ...failure, message: mask(failure.message, run.secrets) };
  const failed: FailedAttempt = { failure: shown, endedAt: now, retryAt: Math.min(now + delay, limit) };
  await writeJson(failureFile(step, number), failed);
  throw postponed(failed);
}

/** Not while it waits out a rate limit, or all such steps would come back at once. */
const isUnderWay = (attempt: string): boolean =>
  listFolder(attempt).some(
    (name) => existsSync(join(attempt, name, 'claim')) && !existsSync(join(attempt, name, 'exit')),
  );

const postponed = ({ retryAt, failure }: FailedAttempt): Postponed =>
  new Postponed(retryAt, failure.kind, failure.message);

/** After a `retry`, work that only its gate held back is first offered to the gate again, not done again. */
async function passGateAgain(step: Step): Promise<StepResult | undefined> {
  const { run, request } = step;
  const earlier = readResult(run.folder, request.step);
  const isGateFailure = earlier?.failure?.kind === 'gate_failed' || earlier?.failure?.kind === 'gate_timeout';
  if (!earlier || !isGateFailure || earlier.generation < request.since || request.gathered) return undefined;
  const attempt = beginAttempt(step, 0);
  const produced = await runAttempt(attempt, earlier);
  return produced.failure ? undefined : store({ ...attempt, number: earlier.attempts }, produced);
}

/** Temporal hears of a result only once it would survive a power cut. */
async function store(attempt: Attempt, produced: Produced): Promise<StepResult> {
  const { run, request, number, startedAt } = attempt;
  const result: StepResult = {
    ...produced,
    generation: run.record.generation,
    attempts: request.gathered?.attempt ?? number,
    startedAt,
    endedAt: Date.now(),
  };
  for (const recorder of recordersOf(run)) await recorder.stepEnded?.(attempt, result);
  if (request.gathered && !result.failure) await supersedeEarlierAttempts(run, request.step, result.attempts);
  const path = resultFile(run.folder, request.step);
  writeAtOnce(path, JSON.stringify(result));
  const outputs = [result.output?.file, result.said, result.stdout, result.stderr].flatMap((file) => file ?? []);
  const written = new Set(outputs.map((file) => inRun(run.folder, file)).filter((file) => sizeOf(file) > 0));
  await Promise.all([...written, path, dirname(path)].map(flush));
  return result;
}
