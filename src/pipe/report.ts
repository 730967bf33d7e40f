// How a run looks from outside: the shapes behind `--json`, the `status` query and the `approve` signal.
import type { FailureKind } from './failure.ts';
import type { Json, JsonObject } from './json.ts';

export type RunStatus = 'running' | 'waiting' | 'completed' | 'failed' | 'cancelled';
export type NodeStatus = RunStatus | 'pending' | 'skipped' | 'blocked';

export interface Usage {
  inputTokens: number;
  outputTokens: number;
  /** Null when the price of any of the tokens is unknown. */
  usd: number | null;
}

export interface NodeReport {
  status: NodeStatus;
  /** Text, or a JSON value where the output is structured. */
  output: Json;
  /** Set when `output` is only the start of it. */
  truncated?: boolean;
  error: string | null;
  errorKind?: FailureKind;
  /** Milliseconds since the epoch. */
  startedAt?: number;
  endedAt?: number;
  attempts?: number;
  /** For a loop, the iteration; for a for-each, how many items have settled, and of how many. */
  progress?: { done: number; total?: number };
  usage?: Usage;
  /** Its result comes from before the latest `retry`. */
  kept?: boolean;
  /** Where its latest result is in the run's folder. */
  step?: string;
}

export interface PendingApproval {
  node: string;
  /** Tells apart several visits or items of one node. */
  step: string;
  message: string;
  decisions: string[];
  deadline?: number;
}

export interface RunReport {
  run: string;
  pipe: string;
  status: RunStatus;
  outputs: JsonObject;
  /** A node id for each visit, in starting order. */
  order: string[];
  /** A sub-pipe's nodes are named `CALLER/ID`. A node that ran several times shows the latest. */
  nodes: Record<string, NodeReport>;
  error: string | null;
  startedAt: number;
  endedAt?: number;
  approvals: PendingApproval[];
  warnings: string[];
  usage?: Usage;
  scripted?: boolean;
  workspace?: string;
  /** Known on the machine that has the run's files. */
  sandbox?: { id: string; path: string };
  /** Why nothing is happening, such as no worker on the run's queue. */
  waitingFor?: string;
}

/** An answer to an approval. Everything is optional, so a bare `approve` signal approves. */
export interface Answer {
  /** A node id or a `PendingApproval.step`. Default: the approval that has waited longest. */
  node?: string;
  /** Default: `approve`. */
  decision?: string;
  comment?: string;
}

export function addUsage(a: Usage | undefined, b: Usage | undefined): Usage | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  return {
    inputTokens: a.inputTokens + b.inputTokens,
    outputTokens: a.outputTokens + b.outputTokens,
    usd: a.usd === null || b.usd === null ? null : a.usd + b.usd,
  };
}
