// Builds a run's report from the best source that there is: its folder, a worker, or else Temporal alone.
import { readJson } from '../host/files.ts';
import { STATUS_QUERY } from '../pipe/messages.ts';
import type { NodeReport, RunReport } from '../pipe/report.ts';
import {
  type Description,
  describeRun,
  filesOf,
  isOpen,
  memoOf,
  type Outcome,
  outcomeOf,
  type RunRef,
} from './execution.ts';
import { grpcCause, sdk } from './sdk.ts';
import type { Session } from './session.ts';

const QUERY_MS = 4000;
/** A step that no worker has taken for this long is waiting for one. */
const UNCLAIMED_MS = 5000;
const SCHEDULED = 1;
const NO_NODES = "The run's files are not on this machine and no worker answered, so its nodes are not shown.";

export async function reportOf(session: Session, run: RunRef): Promise<RunReport> {
  await session.ready();
  const description = await describeRun(session, run);
  if (isOpen(description)) return openReport(session, description);
  const stored = storedReport(session, run);
  return stored ?? closedReport(session, run, await session.call((workflows) => outcomeOf(workflows, run)));
}

export async function openReport(session: Session, description: Description): Promise<RunReport> {
  const queried = await queryStatus(session, description);
  if (!queried) return { ...bareReport(description), waitingFor: workerOn(description.taskQueue) };
  const live = { ...queried, sandbox: sandboxOf(session, description) };
  const queue = memoOf(description)?.queue ?? description.taskQueue;
  if (queue !== description.taskQueue && !(await session.hasWorker(queue))) {
    return { ...live, waitingFor: `${workerOn(queue)}, which serves the state folder that holds this run's files` };
  }
  return hasUnclaimedStep(description)
    ? { ...live, waitingFor: `${workerOn(queue)} that is free to take a step` }
    : live;
}

export async function closedReport(session: Session, run: RunRef, outcome: Outcome): Promise<RunReport> {
  const stored = storedReport(session, run);
  if (stored) return stored;
  const description = await describeRun(session, run);
  const report = storedReport(session, run) ??
    (await queryStatus(session, description)) ?? { ...bareReport(description), warnings: [NO_NODES] };
  // A run that was terminated had no chance to put its own state in order.
  const nodes = Object.entries(report.nodes).map(([name, node]): [string, NodeReport] => [
    name,
    node.status === 'running' || node.status === 'waiting' ? { ...node, status: 'cancelled' } : node,
  ]);
  return {
    ...report,
    status: outcome.status,
    outputs: outcome.outputs,
    error: report.error ?? outcome.error,
    nodes: Object.fromEntries(nodes),
    approvals: [],
    endedAt: report.endedAt ?? description.closeTime?.getTime(),
  };
}

/** Its path is not for Temporal to know, so it comes from the run's folder. */
function sandboxOf({ state }: Session, description: Description): RunReport['sandbox'] {
  const key = memoOf(description)?.key;
  const sandbox = key && filesOf(state, { id: description.workflowId, first: key })?.record.sandbox;
  return sandbox ? { id: sandbox.id, path: sandbox.path } : undefined;
}

/** A folder that a later `retry` has adopted no longer speaks for this run. */
function storedReport(session: Session, run: RunRef): RunReport | undefined {
  const files = filesOf(session.state, run);
  return files?.record.execution === run.first ? readJson<RunReport>(files.folder.report) : undefined;
}

/** Gives nothing when no worker answers. */
export async function queryStatus(
  session: Session,
  { workflowId, runId }: Pick<Description, 'workflowId' | 'runId'>,
): Promise<RunReport | undefined> {
  try {
    return await session.within(QUERY_MS, (workflows) => workflows.getHandle(workflowId, runId).query(STATUS_QUERY));
  } catch (error) {
    if (grpcCause(error) || error instanceof sdk().QueryNotRegisteredError) return undefined;
    throw error;
  }
}

const workerOn = (queue: string): string => `a worker on the task queue "${queue}"`;

function hasUnclaimedStep({ raw }: Description): boolean {
  return (raw.pendingActivities ?? []).some(({ state, scheduledTime, nextAttemptScheduleTime }) => {
    const due = nextAttemptScheduleTime ?? scheduledTime;
    return state === SCHEDULED && Date.now() - Number(due?.seconds) * 1000 > UNCLAIMED_MS;
  });
}

function bareReport(description: Description): RunReport {
  return {
    run: description.workflowId,
    pipe: description.type,
    status: 'running',
    outputs: {},
    order: [],
    nodes: {},
    error: null,
    startedAt: description.startTime.getTime(),
    approvals: [],
    warnings: [],
    scripted: memoOf(description)?.scripted,
  };
}
