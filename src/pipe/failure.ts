/** Each kind of failure, and whether another attempt could mend it. */
const RETRYABLE = {
  /** A process ended with a status other than 0. */
  exit: true,
  timeout: true,
  check_failed: true,
  gate_failed: true,
  gate_timeout: true,
  /** The agent gave up, or its runner or provider reported an error. */
  agent: true,
  /** A network or server fault that may pass. */
  transient: true,
  /** A webhook or notification was refused. */
  delivery: true,
  max_iterations_exceeded: true,
  auth: false,
  /** The agent said that it cannot go on. */
  blocked: false,
  budget: false,
  rejected: false,
  expression: false,
  route: false,
  limit: false,
  /** A program, file or folder is missing, or the disk is full. */
  host: false,
  /** Its process or its worker died too often. */
  crash_loop: false,
  /** Stopped because another node failed. */
  aborted: false,
  cancelled: false,
} as const;

export type FailureKind = keyof typeof RETRYABLE;
export const FAILURE_KINDS = Object.keys(RETRYABLE) as FailureKind[];

export interface Failure {
  kind: FailureKind;
  message: string;
  /** The least that the other side asked to be left alone for. */
  retryAfterMs?: number;
}

export class NodeFailure extends Error {
  readonly kind: FailureKind;

  constructor(kind: FailureKind, message: string) {
    super(message);
    this.kind = kind;
  }
}

export const isRetryable = (kind: FailureKind): boolean => RETRYABLE[kind];

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
