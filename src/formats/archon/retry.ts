import type { FailureKind } from '../../pipe/failure.ts';
import type { Retry } from '../../pipe/model.ts';
import type { ArchonNode, Provider } from './schema.ts';

// A script's failure has no structure to go by, so here Archon's lists of phrases decide.
const FATAL = [
  ...['unauthorized', 'forbidden', 'invalid token', 'authentication failed', 'permission denied', '401', '403'],
  ...['credit balance', 'credit exhaustion', 'session limit', 'usage limit reached'],
];
const TRANSIENT = [
  ...[
    'timeout',
    'etimedout',
    'econnrefused',
    'econnreset',
    'rate limit',
    'too many requests',
    '429',
    '502',
    '503',
    '529',
  ],
  ...['overloaded', 'at capacity', 'network error', 'socket hang up', 'exited with code', 'claude code crash'],
];

/** Providers that cannot enforce a schema are asked again, up to three times. */
const ASKED_AGAIN: Provider[] = ['pi', 'copilot'];

const pacing = (extra: number, delayMs = 3000): Retry => ({ attempts: 1 + extra, delayMs, backoff: 2 });

export function scriptRetryOf({ retry }: ArchonNode): Retry | undefined {
  if (!retry) return undefined;
  const any = { ...pacing(retry.max_attempts, retry.delay_ms), exceptText: FATAL };
  return retry.on_error === 'all' ? any : { ...any, only: ['exit'], onText: TRANSIENT };
}

export function agentRetryOf({ retry, output_format }: ArchonNode, provider: Provider): Retry {
  const asksAgain = output_format !== undefined && ASKED_AGAIN.includes(provider);
  const only: FailureKind[] = asksAgain ? ['transient', 'check_failed'] : ['transient'];
  const extra = Math.max(retry?.max_attempts ?? 2, asksAgain ? 3 : 0);
  return { ...pacing(extra, retry?.delay_ms), only: retry?.on_error === 'all' ? undefined : only };
}
