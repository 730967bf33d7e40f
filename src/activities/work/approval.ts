import type { Failure } from '../../pipe/failure.ts';
import type { ApprovalWork } from '../../pipe/model.ts';
import { shownName } from '../../pipe/walk.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { writeOutput } from '../outputs.ts';
import { valueIn } from '../scope.ts';
import { nextReply, unscripted } from './scripted.ts';

export async function recordAnswer(attempt: Attempt, work: ApprovalWork): Promise<Produced> {
  const { gathered } = attempt.request;
  if (gathered?.failure) return { failure: gathered.failure };
  const reply = gathered?.answer ? undefined : nextReply(attempt);
  if (!gathered?.answer && !reply && attempt.run.record.overrides.rehearsal) {
    throw unscripted(attempt, 'a test waits for nobody. Add one, such as { decision: approve }.');
  }
  const { decision, comment } = gathered?.answer ?? {
    decision: reply?.decision ?? 'approve',
    comment: reply?.text ?? '',
  };
  const value = work.output
    ? valueIn({ ...attempt.scope, output: () => ({ decision, comment }) }, work.output)
    : comment;
  const failure: Failure | undefined =
    decision === 'reject' && work.onReject !== 'continue'
      ? {
          kind: work.onReject === 'cancel' ? 'cancelled' : 'rejected',
          message: `"${shownName(attempt.placed)}" was rejected${comment ? `: ${comment}` : '.'}`,
        }
      : undefined;
  return { output: await writeOutput(attempt.run.folder, attempt.folder, value), verdict: decision, comment, failure };
}
