import type { Evaluation } from '../../activities/protocol.ts';
import type { Answer, PendingApproval } from '../../pipe/report.ts';
import { deadlineOf } from './bindings.ts';
import { close, frameAt, lineage, nameOf, nodeAt, type Run } from './run.ts';
import type { Frame } from './state.ts';

/** All that wait at once have to fit in one payload. */
const MOST_WHOLE_MESSAGES = 30;
const LONGEST_COMMENT = 20_000;

export function messageEvaluated(run: Run, frame: Frame, { failure, holds, message = '' }: Evaluation): void {
  if (failure || holds) close(frame, { failure });
  else {
    const isCrowded = pendingApprovals(run).length >= MOST_WHOLE_MESSAGES;
    frame.approval = {
      message: isCrowded ? message.slice(0, 100) : message,
      deadline: deadlineOf(run, lineage(run, frame)),
    };
  }
}

export function pendingApprovals(run: Run): PendingApproval[] {
  return Object.values(run.state.frames).flatMap((frame) => {
    const { approval, address, node: index } = frame;
    if (!approval) return [];
    const node = nodeAt(run, index);
    const shown = lineage(run, frame)
      .map((around) => nodeAt(run, around.node))
      .find(({ hidden }) => !hidden);
    const { message, deadline } = approval;
    return [
      { node: nameOf(shown ?? node), step: address, message, decisions: node.decisions ?? [], deadline: deadline?.at },
    ];
  });
}

/** The approval that an answer is for, or why there is none. */
export function matchAnswer(run: Run, { node, decision = 'approve', comment = '' }: Answer): PendingApproval | string {
  const pending = pendingApprovals(run);
  const match = pending.find((approval) => node === undefined || node === approval.step || node === approval.node);
  if (pending.length === 0) return 'Nothing in this run is waiting for an approval. It may have been answered already.';
  if (!match)
    return `"${node}" is not waiting for an approval. These are: ${pending.map(({ step }) => step).join(', ')}.`;
  if (!match.decisions.includes(decision)) {
    return `"${match.node}" takes one of ${match.decisions.join(', ')}, but got "${decision}".`;
  }
  return comment.length > LONGEST_COMMENT ? `A comment may have ${LONGEST_COMMENT} characters at most.` : match;
}

export function acceptAnswer(
  run: Run,
  { step }: PendingApproval,
  { decision = 'approve', comment = '' }: Answer,
): void {
  const frame = frameAt(run, step);
  if (!frame) return;
  frame.approval = undefined;
  close(frame, { answer: { decision, comment } });
}
