import type { WorkflowExecutionInfo } from '@temporalio/client';
import { TEST_RUN_PREFIX } from '../pipe/messages.ts';
import type { RunStatus } from '../pipe/report.ts';
import { isOpen, outcomeOf, RUNS_QUERY } from './execution.ts';
import { queryStatus } from './inspect.ts';
import type { Session } from './session.ts';
import type { RunSummary } from './types.ts';

const QUERY = `${RUNS_QUERY} AND WorkflowId NOT STARTS_WITH '${TEST_RUN_PREFIX}'`;

export async function listRuns(session: Session, limit: number): Promise<RunSummary[]> {
  await session.ready();
  const executions = await session.call(async (workflows) => {
    // Temporal lists the newest first, so the first execution under an id is the one that the id now means.
    const latest = new Map<string, WorkflowExecutionInfo>();
    for await (const info of workflows.list({ query: QUERY, pageSize: Math.min(limit * 2, 1000) })) {
      if (latest.size >= limit) break;
      if (!latest.has(info.workflowId)) latest.set(info.workflowId, info);
    }
    return [...latest.values()];
  });
  return Promise.all(executions.map((info) => summarize(session, info)));
}

async function summarize(session: Session, info: WorkflowExecutionInfo): Promise<RunSummary> {
  const live = isOpen(info) ? await queryStatus(session, info) : undefined;
  return {
    run: info.workflowId,
    pipe: info.type,
    status: live?.status ?? (await recordedStatus(session, info)),
    startedAt: live?.startedAt ?? info.startTime.getTime(),
    endedAt: live?.endedAt ?? info.closeTime?.getTime(),
  };
}

async function recordedStatus(session: Session, info: WorkflowExecutionInfo): Promise<RunStatus> {
  if (isOpen(info)) return 'running';
  if (info.status.name === 'COMPLETED') return 'completed';
  // To Temporal, a run that cancelled itself has failed.
  return (await session.call((workflows) => outcomeOf(workflows, { id: info.workflowId, first: info.runId }))).status;
}
