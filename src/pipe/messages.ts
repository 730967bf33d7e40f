// The names that clients and the workflow agree on.

/** Every worker serves this queue, and the one named after its state folder. */
export const SHARED_QUEUE = 'penstock';

/** Returns a `RunReport`. */
export const STATUS_QUERY = 'status';
/** Both take an optional `Answer`, or just a comment. */
export const APPROVE_SIGNAL = 'approve';
export const REJECT_SIGNAL = 'reject';
/** Takes an `Answer` and returns the `PendingApproval` that it settled. Refused if nothing waits for it. */
export const ANSWER_UPDATE = 'answer';

/** Types of the `ApplicationFailure` that ends a run. */
export const RUN_FAILURES = { refused: 'RunRefused', failed: 'RunFailed', cancelled: 'RunCancelled' } as const;

/** What a prepared run keeps in its memo under `MEMO_KEY`, where no worker is needed to read it. */
export interface RunMemo {
  /** Names the run's folder. */
  key: string;
  /** The queue of the state folder that holds it. */
  queue: string;
  scripted?: boolean;
}

export const MEMO_KEY = 'penstock';

/** Starts the ids of the runs that `penstock test` makes, which lists of runs leave out. */
export const TEST_RUN_PREFIX = 'penstock-test-';
