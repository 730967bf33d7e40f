import { type Failure, isRetryable } from './failure.ts';
import type { Retry } from './model.ts';

const LONGEST_BACKOFF_MS = 3_600_000;

/** How long to wait before the attempt after this failed one, or undefined if there is to be none. */
export function delayBeforeRetry(retry: Retry | undefined, attempt: number, failure: Failure): number | undefined {
  if (retry === undefined || attempt >= retry.attempts || !isRetryable(failure.kind)) return undefined;
  if (retry.only && !retry.only.includes(failure.kind)) return undefined;
  if (failure.kind === 'exit' && !textAllows(retry, failure.message.toLowerCase())) return undefined;
  const { delayMs = 0, backoff = 1 } = retry;
  const own = delayMs === 0 ? 0 : Math.min(delayMs * backoff ** (attempt - 1), Math.max(delayMs, LONGEST_BACKOFF_MS));
  return Math.max(own, failure.retryAfterMs ?? 0);
}

function textAllows({ onText, exceptText }: Retry, said: string): boolean {
  const isSaid = (phrase: string): boolean => said.includes(phrase.toLowerCase());
  return (onText?.some(isSaid) ?? true) && !exceptText?.some(isSaid);
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${ms} ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toFixed(1))} s`;
  return ms < 7_200_000 ? `${Number((ms / 60_000).toFixed(1))} min` : `${Number((ms / 3_600_000).toFixed(1))} h`;
}
