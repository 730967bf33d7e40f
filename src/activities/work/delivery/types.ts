import type { Environment } from '../../../host/state-folder.ts';
import { type FailureKind, NodeFailure } from '../../../pipe/failure.ts';
import type { Json } from '../../../pipe/json.ts';

export interface RunState {
  pipe: string;
  run: string;
  status: string;
  started_at: string;
  /** Null in a route's action, as the run goes on. */
  finished_at: string | null;
  error: Json;
}

export interface Delivery {
  /** The same for every attempt, so that a receiver can tell a repeat. */
  key: string;
  /** With secrets masked. */
  state: RunState;
  signal: AbortSignal;
}

export interface Notice extends Delivery {
  /** What follows the colon of the channel. */
  target: string;
  /** With secrets masked. */
  text: string;
  env: Environment;
}

export class Undelivered extends NodeFailure {
  readonly retryAfterMs: number | undefined;

  constructor(kind: FailureKind, message: string, retryAfterMs?: number) {
    super(kind, message);
    this.retryAfterMs = retryAfterMs;
  }
}

/** Nothing says where to send it, which is worth a warning and no more. */
export class Unconfigured extends Error {}
