// Starts activities with the options that each needs.
import {
  ActivityCancellationType,
  ActivityFailure,
  type ActivityOptions,
  ApplicationFailure,
  proxyActivities,
  proxyLocalActivities,
} from '@temporalio/workflow';
import type { Activities, Evaluation, Outcome, PreparedRun } from '../activities/protocol.ts';
import { type Failure, messageOf } from '../pipe/failure.ts';
import { markdownText } from '../pipe/markdown.ts';
import type { Launch } from './scheduler/index.ts';
import { ROOT_NODE } from './scheduler/state.ts';

/** How soon a worker that vanished, and has no successor on its machine, is given up on. */
const HEARTBEAT_TIMEOUT = '10s';
/** A step enforces its own deadline, which has to hold across Temporal's attempts. */
const NO_TIME_LIMIT = '3650 days';
/** How long a cancellation waits for a missing worker, which tidies up by itself when it is back. */
const CANCELLATION_PATIENCE = '10s';

/** Summaries are Markdown of 200 bytes at most. The end of a long address says most. */
const label = (address: string): string => markdownText(address.length > 100 ? `…${address.slice(-99)}` : address, 180);

/** Runs within the workflow task, so on whichever worker has that. */
export const locally = (summary: string): Activities =>
  proxyLocalActivities<Activities>({ summary, startToCloseTimeout: '30 minutes' });

/** Attempts are unlimited, because Temporal counts a lost worker as one. The activity counts the user's own. */
function onQueue(taskQueue: string, summary: string, options?: Partial<ActivityOptions>): Activities {
  return proxyActivities<Activities>({
    taskQueue,
    summary,
    startToCloseTimeout: NO_TIME_LIMIT,
    heartbeatTimeout: HEARTBEAT_TIMEOUT,
    retry: { initialInterval: '100ms', maximumInterval: '5s' },
    // Ending processes is left to `stopSteps`, which does not wait for a heartbeat.
    cancellationType: ActivityCancellationType.TRY_CANCEL,
    ...options,
  });
}

/** For quick work on the run's files. Where the workflow itself runs beside them, that saves a round trip. */
export function besideFiles({ queue, isBesideFiles }: PreparedRun, summary: string, isCancelled = false): Activities {
  if (isBesideFiles) return locally(summary);
  return onQueue(queue, summary, isCancelled ? { scheduleToStartTimeout: CANCELLATION_PATIENCE } : {});
}

/** Never throws: whatever goes wrong becomes the node's failure. */
export async function perform(
  launch: Launch,
  prepared: PreparedRun,
): Promise<{ outcome: Outcome } | { evaluation: Evaluation }> {
  const { step, run, node } = launch.request;
  const { queue } = prepared;
  try {
    if (launch.kind === 'run') return { outcome: await onQueue(queue, label(step)).runNode(launch.request) };
    const { question } = launch.request;
    const activities =
      node === ROOT_NODE
        ? besideFiles(prepared, question)
        : onQueue(queue, `${label(step.replace(/:\w+$/, ''))} (${question})`);
    return { evaluation: await activities.evaluate(launch.request) };
  } catch (error) {
    const cause = causeOf(error);
    const failure: Failure = { kind: 'host', message: messageOf(cause).slice(0, 1000) };
    if (launch.kind === 'evaluate') return { evaluation: { failure } };
    const reported = cause instanceof ApplicationFailure ? (cause.details?.[0] as Outcome | undefined) : undefined;
    return { outcome: reported?.status ? reported : { status: 'failed', failure, generation: run.generation } };
  }
}

export const causeOf = (error: unknown): unknown => (error instanceof ActivityFailure ? (error.cause ?? error) : error);
