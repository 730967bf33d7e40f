// What to do about a provider's error, judged by its status and its type and never by its wording.
import type { Failure } from '../pipe/failure.ts';
import type { Wait } from './job.ts';

const MOST_FAULTS_IN_A_ROW = 3;
const FIRST_WAIT_MS = 500;
const LONGEST_WAIT_MS = 60_000;

/** For an error that arrives inside a stream, whose own status was 200. */
const STATUS_OF_TYPE = new Map([
  ['authentication_error', 401],
  ['insufficient_quota', 402],
  ['billing_error', 402],
  ['rate_limit_error', 429],
  ['rate_limit_exceeded', 429],
  ['overloaded_error', 529],
]);

export class Setback extends Error {
  /** Absent if no answer came. */
  readonly status?: number;
  readonly retryAfterMs?: number;
  /** The field of the request that the provider objects to. */
  readonly field?: string;

  constructor(
    message: string,
    details: { status?: number; type?: string; retryAfterMs?: number; field?: string } = {},
  ) {
    super(message);
    this.status = STATUS_OF_TYPE.get(details.type ?? '') ?? details.status;
    this.retryAfterMs = details.retryAfterMs;
    this.field = details.field;
  }

  get kind(): 'auth' | 'rate_limit' | 'overloaded' | 'transient' | 'agent' {
    const { status = 500 } = this;
    if ([401, 402, 403].includes(status)) return 'auth';
    if (status === 429) return 'rate_limit';
    if (status === 503 || status === 529) return 'overloaded';
    return status >= 500 || status === 408 || status === 409 || status < 300 ? 'transient' : 'agent';
  }

  /** `earlier` is how many came before it with no reply between. A busy provider is waited for without end. */
  response(earlier: number): Wait | Failure {
    const { kind, message } = this;
    const isHopeless = kind === 'transient' && earlier >= MOST_FAULTS_IN_A_ROW;
    if (kind === 'auth' || kind === 'agent' || isHopeless) return { kind, message };
    const backoff = Math.min(FIRST_WAIT_MS * 2 ** earlier, LONGEST_WAIT_MS) * (1 + Math.random() / 4);
    return { until: Date.now() + Math.ceil(Math.max(this.retryAfterMs ?? 0, backoff)), type: kind, message };
  }
}

/** `Retry-After` is a number of seconds or a date. */
export function retryAfterMs(headers: Record<string, string | undefined> = {}): number | undefined {
  const after = headers['retry-after'] ?? '';
  const readings = [
    Number(headers['retry-after-ms']),
    Number(after || Number.NaN) * 1000,
    Date.parse(after) - Date.now(),
  ];
  return readings.find(Number.isFinite);
}
