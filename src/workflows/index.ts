// The one workflow. As the bundle's default export it receives every workflow type, which is the pipe's name.
import {
  ApplicationFailure,
  CancellationScope,
  ContinueAsNew,
  makeContinueAsNewFunc,
  setCurrentDetails,
  TemporalFailure,
  upsertMemo,
  workflowInfo,
} from '@temporalio/workflow';
import type { PreparedRun } from '../activities/protocol.ts';
import { messageOf } from '../pipe/failure.ts';
import type { JsonObject } from '../pipe/json.ts';
import { MEMO_KEY, RUN_FAILURES, type RunMemo } from '../pipe/messages.ts';
import { besideFiles, causeOf, locally } from './activities.ts';
import { detailsOf } from './details.ts';
import { drive } from './drive.ts';
import { plainFailure } from './failures.ts';
import { setStatusHandler } from './handlers.ts';
import { reportOf, withoutOutputs } from './report.ts';
import { abandonRun, type Run, type RunState, resumeRun, startRun } from './scheduler/index.ts';

/** What one execution leaves to the next. */
interface Handover {
  prepared: PreparedRun;
  state: RunState;
}

/** Temporal takes 2 MB in one payload. */
const LARGEST_HANDOVER = 1_900_000;

export default async function runPipe(inputs?: unknown, ticket?: unknown, handover?: Handover): Promise<JsonObject> {
  const { cancelRequested } = CancellationScope.current();
  let cancellation: unknown;
  cancelRequested.catch((cancelled: unknown) => {
    cancellation = cancelled;
  });
  try {
    // Cancellation goes through the scheduler, which knows what to end and how to report it.
    return await CancellationScope.nonCancellable(async () => {
      const isContinued = handover !== undefined && workflowInfo().continuedFromExecutionRunId !== undefined;
      const run = isContinued
        ? resumeRun(handover.prepared, handover.state, Date.now())
        : await prepare(inputs, ticket);
      await drive(run, cancelRequested);
      if (!run.state.ending) await handOver(run);
      return await finish(run);
    });
  } catch (error) {
    if (error instanceof ContinueAsNew) throw error;
    // Only Temporal's own cancellation, thrown back at it, shows the run as cancelled there.
    if (error instanceof ApplicationFailure && error.type === RUN_FAILURES.cancelled) throw cancellation ?? error;
    if (error instanceof TemporalFailure) throw error;
    // Any other error would leave the run open for ever, retrying its workflow task.
    throw plainFailure(RUN_FAILURES.failed, `Penstock hit an internal error: ${messageOf(error)}`);
  }
}

async function prepare(inputs: unknown, ticket: unknown): Promise<Run> {
  const { workflowType: name, workflowId, runId: execution, firstExecutionRunId: firstExecution } = workflowInfo();
  const startedAt = Date.now();
  const blank = { outputs: {}, order: [], nodes: {}, approvals: [], warnings: [] };
  const reportAs = (status: 'running' | 'failed', error: string | null): void =>
    setStatusHandler(() => ({ run: workflowId, pipe: name, status, error, startedAt, ...blank }));

  reportAs('running', null);
  const prepared = await locally('prepare')
    .prepareRun({ name, inputs, ticket, execution, firstExecution })
    .catch((error: unknown) => {
      const message = messageOf(causeOf(error));
      reportAs('failed', message);
      throw plainFailure(RUN_FAILURES.refused, message);
    });
  const { key, queue, scripted } = prepared;
  upsertMemo({ [MEMO_KEY]: { key, queue, ...(scripted && { scripted }) } satisfies RunMemo });
  return startRun(prepared, startedAt);
}

async function handOver(run: Run): Promise<void> {
  const handover: Handover = { prepared: run.prepared, state: run.state };
  if (new TextEncoder().encode(JSON.stringify(handover)).length <= LARGEST_HANDOVER) {
    // Left to itself, Temporal hands on only the memo that the run was started with.
    await makeContinueAsNewFunc<typeof runPipe>({ memo: workflowInfo().memo })(null, null, handover);
  }
  abandonRun(run, 'The run has more going on at once than Temporal can carry. Lower how many items run in parallel.');
}

async function finish(run: Run): Promise<JsonObject> {
  const { key, generation } = run.prepared;
  const report = reportOf(run, workflowInfo().workflowId);
  setCurrentDetails(detailsOf(run));
  const finishing = besideFiles(run.prepared, 'finish', report.status === 'cancelled').finishRun({
    run: { key, generation },
    report: withoutOutputs(report),
    outputs: run.state.ending?.outputs,
  });
  if (report.status === 'completed') {
    const outputs = await finishing.catch((error: unknown) => {
      run.state.ending = { status: 'failed', error: messageOf(causeOf(error)) };
      throw plainFailure(RUN_FAILURES.failed, messageOf(causeOf(error)));
    });
    setStatusHandler(() => ({ ...report, outputs }));
    return outputs;
  }
  await finishing.catch(() => undefined);
  throw plainFailure(report.status === 'failed' ? RUN_FAILURES.failed : RUN_FAILURES.cancelled, report.error ?? '');
}
