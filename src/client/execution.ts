// A run is a chain of Temporal executions, joined by continue-as-new, under an id that a later run may take over.
import type { WorkflowClient, WorkflowExecutionDescription } from '@temporalio/client';
import { readJson } from '../host/files.ts';
import { Refusal } from '../host/refusal.ts';
import { isRunKey, type RunFolder, type RunRecord, runFolder } from '../host/run-folder.ts';
import type { StateFolder } from '../host/state-folder.ts';
import { isObject, type JsonObject } from '../pipe/json.ts';
import { MEMO_KEY, RUN_FAILURES, type RunMemo, SHARED_QUEUE } from '../pipe/messages.ts';
import type { RunStatus } from '../pipe/report.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { sdk } from './sdk.ts';
import type { Session } from './session.ts';

export interface RunRef {
  id: string;
  /** Temporal's id for the first execution, and for the latest that has been seen. */
  first: string;
  latest?: string;
  /** Names the run's folder, once that is known. */
  key?: string;
}

/** How a run closed, as Temporal alone tells it. */
export interface Outcome {
  status: Exclude<RunStatus, 'running' | 'waiting'>;
  outputs: JsonObject;
  error: string | null;
  refused?: boolean;
}

export type Description = WorkflowExecutionDescription;

export const isOpen = ({ status }: Pick<Description, 'status'>): boolean =>
  status.name === 'RUNNING' || status.name === 'PAUSED';

export function memoOf({ memo }: Description): RunMemo | undefined {
  const value = memo?.[MEMO_KEY];
  const fits = isObject(value) && typeof value.queue === 'string' && typeof value.key === 'string';
  return fits ? (value as unknown as RunMemo) : undefined;
}

function refOf(description: Description): RunRef {
  const { workflowId, runId, raw } = description;
  const first = raw.workflowExecutionInfo?.firstRunId || runId;
  return { id: workflowId, first, latest: runId, key: memoOf(description)?.key };
}

export const RUNS_QUERY = `TaskQueue STARTS_WITH '${SHARED_QUEUE}' AND ExecutionStatus != 'ContinuedAsNew'`;

export async function findRun(session: Session, id: string): Promise<RunRef> {
  if (id === '') throw new Refusal("The run's id is empty. `penstock status` lists recent runs.");
  await session.ready();
  let description: Description;
  try {
    description = await session.call((workflows) => workflows.getHandle(id).describe());
  } catch (error) {
    if (!(error instanceof sdk().WorkflowNotFoundError)) throw error;
    const hint = didYouMean(id, await session.call(recentIds).catch(() => []));
    throw new Refusal(`There is no run "${id}". ${hint ?? '`penstock status` lists recent runs.'}`);
  }
  if (!description.taskQueue.startsWith(SHARED_QUEUE)) {
    throw new Refusal(`"${id}" is a workflow on the task queue "${description.taskQueue}", not a run of Penstock.`);
  }
  return refOf(description);
}

async function recentIds({ workflowService, options }: WorkflowClient): Promise<string[]> {
  const request = { namespace: options.namespace, query: RUNS_QUERY, pageSize: 200 };
  const { executions } = await workflowService.listWorkflowExecutions(request);
  return executions.map(({ execution }) => execution?.workflowId ?? '');
}

/** Describes the latest execution of the run, and notes in `run` what that tells. */
export async function describeRun(session: Session, run: RunRef): Promise<Description> {
  return session.call(async (workflows) => {
    for (;;) {
      const description = await workflows
        .getHandle(run.id, run.latest ?? run.first)
        .describe()
        .catch(refuseIfForgotten);
      run.key = memoOf(description)?.key ?? run.key;
      if (description.status.name !== 'CONTINUED_AS_NEW') return description;
      await nextOutcome(workflows, run, description.runId);
    }
  });
}

/** Waits for the run to close. */
export async function outcomeOf(workflows: WorkflowClient, run: RunRef): Promise<Outcome> {
  for (;;) {
    const outcome = await nextOutcome(workflows, run, run.latest ?? run.first);
    if (outcome) return outcome;
  }
}

/** Waits for one execution to close. If it continued as new, moves `run` on and gives nothing. */
async function nextOutcome(workflows: WorkflowClient, run: RunRef, execution: string): Promise<Outcome | undefined> {
  try {
    const outputs: unknown = await workflows.result(run.id, execution, { followRuns: false });
    return { status: 'completed', outputs: isObject(outputs) ? outputs : {}, error: null };
  } catch (error) {
    if (error instanceof sdk().WorkflowFailedError) return { outputs: {}, ...failureOutcome(error.cause ?? error) };
    if (!(error instanceof sdk().WorkflowContinuedAsNewError)) return refuseIfForgotten(error);
    if ((run.latest ?? run.first) === execution) run.latest = error.newExecutionRunId;
    return undefined;
  }
}

function refuseIfForgotten(error: unknown): never {
  if (!(error instanceof sdk().WorkflowNotFoundError)) throw error;
  throw new Refusal(`Temporal no longer has run "${error.workflowId}". It was deleted, or its retention has ended.`);
}

function failureOutcome(cause: Error): Omit<Outcome, 'outputs'> {
  const { ApplicationFailure, CancelledFailure, TerminatedFailure } = sdk();
  if (cause instanceof CancelledFailure) return { status: 'cancelled', error: 'The run was cancelled.' };
  if (cause instanceof TerminatedFailure) return { status: 'cancelled', error: `Terminated: ${cause.message}` };
  const type = cause instanceof ApplicationFailure ? cause.type : undefined;
  const status = type === RUN_FAILURES.cancelled ? 'cancelled' : 'failed';
  return { status, error: cause.message, refused: type === RUN_FAILURES.refused };
}

interface RunFiles {
  folder: RunFolder;
  record: RunRecord;
}

/** The run's folder and record, if they are on this machine. */
export function filesOf(state: StateFolder, run: RunRef): RunFiles | undefined {
  const key = run.key ?? run.first;
  if (!isRunKey(key)) return undefined;
  const folder = runFolder(state, key);
  const record = readJson<RunRecord>(folder.record);
  return record?.run === run.id ? { folder, record } : undefined;
}

export function requireFiles(state: StateFolder, run: RunRef): RunFiles {
  const files = filesOf(state, run);
  if (files) return files;
  throw new Refusal(
    run.key === undefined
      ? `Run "${run.id}" has no files, because no worker has accepted it. \`penstock status RUN\` says why.`
      : `The files of run "${run.id}" are not in ${state.path}. They were pruned, or are on the machine that ran it.`,
  );
}
