// The `runNode` activity: puts a step's fate into Temporal's terms.

import { existsSync } from 'node:fs';
import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { stepFolder } from '../host/run-folder.ts';
import { Postponed, type Step } from './attempt.ts';
import { countCrash, release, toFailure, wasReleased } from './crashes.ts';
import type { Host } from './host.ts';
import { inTurn } from './in-turn.ts';
import { standingResult } from './keeping.ts';
import { nodeOf, type OpenRun, openRun } from './open-run.ts';
import { forHistory, outcomeOf, shorten } from './outcome.ts';
import type { NodeRequest, Outcome } from './protocol.ts';
import { runStep } from './run-step.ts';
import { stopSteps } from './stop.ts';

/** By step folder. After continue-as-new, the new activity arrives before the old one learns that it is over. */
const attached = new Map<string, AbortController>();

export async function runNode(host: Host, request: NodeRequest): Promise<Outcome> {
  const run = openRun(host.state, request.run);
  const folder = stepFolder(run.folder, request.step);
  const { cancellationSignal } = Context.current();
  const control = new AbortController();
  const letGo = (): void => control.abort();
  cancellationSignal.addEventListener('abort', letGo);
  if (cancellationSignal.aborted) letGo();
  attached.get(folder)?.abort();
  attached.set(folder, control);

  const step: Step = { run, placed: nodeOf(run, request.node), request, folder, signal: control.signal };
  const outcome = await inTurn(folder, () => settle(host, step)).finally(() => {
    if (attached.get(folder) === control) attached.delete(folder);
  });
  const { failure } = outcome;
  Context.current()
    .metricMeter.createCounter('penstock_steps')
    .add(1, { kind: step.placed.node.work.kind, status: outcome.status });
  if (!failure) return outcome;
  throw withoutStack({
    message: `${step.placed.name}: ${failure.message}`,
    type: failure.kind,
    nonRetryable: true,
    details: [outcome],
  });
}

async function settle(host: Host, step: Step): Promise<Outcome> {
  const { run, request, folder, signal } = step;
  try {
    const stored = standingResult(run, request.step, request.since);
    if (stored) return outcomeOf(step, stored);
    // A step that has no folder yet was only waiting for a slot, and cannot be the cause.
    if (Context.current().info.attempt > 1 && existsSync(folder) && !wasReleased(folder)) countCrash(step, 'worker');
    return outcomeOf(step, await runStep(host, step));
  } catch (error) {
    if (error instanceof Postponed) throw comeBack(step, error);
    if (signal.aborted) throw detach(host, step);
    await stopSteps(run, [request.step]).catch(() => undefined);
    return failedOutcome(run, error);
  }
}

function failedOutcome({ record, folder, secrets }: OpenRun, error: unknown): Outcome {
  return {
    status: 'failed',
    generation: record.generation,
    failure: forHistory(toFailure(error, folder.path), secrets),
  };
}

function comeBack({ run, request, folder }: Step, { until, type, message }: Postponed): Error {
  release(folder);
  const nextRetryDelay = Math.max(1, Math.ceil(Math.min(until, request.deadline?.at ?? until) - Date.now()));
  return withoutStack({ message: shorten(message, run.secrets), type, nextRetryDelay });
}

/** The step's processes go on. Whoever wants them ended does that by other means. */
function detach(host: Host, step: Step): Error {
  const { cancellationDetails } = Context.current();
  if (cancellationDetails?.notFound) host.onOrphaned(step.run.folder.key);
  if (cancellationDetails?.cancelRequested) return new CancelledFailure('The node was stopped.');
  return comeBack(step, new Postponed(0, 'handed_over', 'The worker let go of the step, which goes on.'));
}

/** The cause is in the user's pipe, so Penstock's own stack would only be in the way. */
export function withoutStack(options: Parameters<typeof ApplicationFailure.create>[0]): ApplicationFailure {
  return Object.assign(ApplicationFailure.create(options), { stack: '' });
}
