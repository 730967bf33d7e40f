import type { Retry } from '../../../pipe/model.ts';
import type { Step } from '../../attempt.ts';

const USUAL_ATTEMPTS = 6;

/** A node's own policy. A delivery without one is tried again after faults that may pass. */
export function retryOf({ run, placed: { node } }: Step): Retry | undefined {
  if (node.retry || (node.work.kind !== 'webhook' && node.work.kind !== 'notify')) return node.retry;
  const wanted = Number(run.env.PENSTOCK_DELIVERY_ATTEMPTS);
  const attempts = Number.isInteger(wanted) && wanted > 0 ? wanted : USUAL_ATTEMPTS;
  return { attempts, delayMs: 1000, backoff: 2, only: ['transient', 'timeout'] };
}
