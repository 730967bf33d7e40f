import { defineQuery, defineSignal, defineUpdate, setHandler, workflowInfo } from '@temporalio/workflow';
import { isObject, toText } from '../pipe/json.ts';
import { ANSWER_UPDATE, APPROVE_SIGNAL, REJECT_SIGNAL, STATUS_QUERY } from '../pipe/messages.ts';
import type { Answer, PendingApproval, RunReport } from '../pipe/report.ts';
import { plainFailure } from './failures.ts';
import { reportOf } from './report.ts';
import { acceptAnswer, matchAnswer, type Run, warn } from './scheduler/index.ts';

/** Anyone who can reach Temporal can send anything, so an answer is taken apart with care. */
function toAnswer(sent: unknown, decision?: string): Answer {
  if (!isObject(sent)) return { decision, comment: typeof sent === 'string' ? sent : undefined };
  const field = (name: keyof Answer): string | undefined => toText(sent[name] ?? null) || undefined;
  return { node: field('node'), decision: decision ?? field('decision'), comment: field('comment') };
}

export function setStatusHandler(report: () => RunReport): void {
  setHandler(defineQuery<RunReport>(STATUS_QUERY), report, { description: 'The run and the state of each node' });
}

/** `wake` is called whenever a message has given the scheduler something to do. */
export function setHandlers(run: Run, wake: () => void): void {
  function match(answer: Answer): PendingApproval {
    const approval = matchAnswer(run, answer);
    if (typeof approval === 'string') throw plainFailure('AnswerRefused', approval);
    return approval;
  }

  function accept(answer: Answer): PendingApproval {
    const approval = match(answer);
    acceptAnswer(run, approval, answer);
    wake();
    return approval;
  }

  /** An answer that nothing waits for is not kept: it could approve something that its sender never saw. */
  function signalled(answer: Answer): void {
    const approval = matchAnswer(run, answer);
    if (typeof approval === 'string') warn(run, `An answer was ignored. ${approval.slice(0, 300)}`);
    else acceptAnswer(run, approval, answer);
    // Even an ignored signal lengthens the history, which may now call for a new execution.
    wake();
  }

  setStatusHandler(() => reportOf(run, workflowInfo().workflowId));
  setHandler(defineSignal<[unknown?]>(APPROVE_SIGNAL), (sent) => signalled(toAnswer(sent)), {
    description: 'Approves. Takes a comment, or {node, decision, comment}',
  });
  setHandler(defineSignal<[unknown?]>(REJECT_SIGNAL), (sent) => signalled(toAnswer(sent, 'reject')), {
    description: 'Rejects. Takes a comment, or {node, comment}',
  });
  setHandler(defineUpdate<PendingApproval, [unknown]>(ANSWER_UPDATE), (sent) => accept(toAnswer(sent)), {
    validator: (sent: unknown) => void match(toAnswer(sent)),
    description: 'Answers an approval with {node, decision, comment}, and says which',
  });
}
