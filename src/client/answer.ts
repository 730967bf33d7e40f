import { Refusal } from '../host/refusal.ts';
import { ANSWER_UPDATE, APPROVE_SIGNAL, REJECT_SIGNAL } from '../pipe/messages.ts';
import type { Answer, PendingApproval } from '../pipe/report.ts';
import { describeRun, isOpen, type RunRef } from './execution.ts';
import { queryStatus } from './inspect.ts';
import { grpcCause, sdk } from './sdk.ts';
import type { Session } from './session.ts';

const UPDATE_MS = 5000;

/**
 * An update says whether the answer counted, but needs a worker; a signal is stored without one. An update that
 * timed out may still arrive, so it is sent only with its exact step, which the signal then cannot answer again.
 */
export async function answerRun(session: Session, run: RunRef, given: Answer): Promise<PendingApproval | undefined> {
  await session.ready();
  const description = await describeRun(session, run);
  if (!isOpen(description)) throw new Refusal(`Run "${run.id}" has ended, so nothing waits for an answer.`);
  const live = await queryStatus(session, description);
  const answer = live ? { ...given, node: chooseApproval(run, live.approvals, given.node).step } : given;
  const firstExecutionRunId = run.first;
  if (live) {
    try {
      return await session.within(UPDATE_MS, (workflows) =>
        workflows
          .getHandle(run.id, undefined, { firstExecutionRunId })
          .executeUpdate<PendingApproval, [Answer]>(ANSWER_UPDATE, { args: [answer] }),
      );
    } catch (error) {
      if (error instanceof sdk().WorkflowUpdateFailedError) throw new Refusal((error.cause ?? error).message);
      if (!grpcCause(error) && !(error instanceof sdk().WorkflowNotFoundError)) throw error;
    }
  }
  const signal = answer.decision === 'reject' ? REJECT_SIGNAL : APPROVE_SIGNAL;
  try {
    await session.call((workflows) => workflows.getHandle(run.id).signal(signal, answer));
  } catch (error) {
    if (!(error instanceof sdk().WorkflowNotFoundError)) throw error;
    throw new Refusal(`Run "${run.id}" has ended, so nothing waits for an answer.`);
  }
  return undefined;
}

function chooseApproval(run: RunRef, approvals: PendingApproval[], wanted: string | undefined): PendingApproval {
  const chosen =
    approvals.find(({ step }) => step === wanted) ?? approvals.find(({ node }) => (wanted ?? node) === node);
  if (chosen) return chosen;
  if (approvals.length === 0) throw new Refusal(`Nothing in run "${run.id}" is waiting for an answer.`);
  const waiting = [...new Set(approvals.map(({ node }) => node))].join(', ');
  throw new Refusal(`Node "${wanted}" of run "${run.id}" is not waiting for an answer. Waiting: ${waiting}.`);
}
