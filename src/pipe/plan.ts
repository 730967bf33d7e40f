// A pipe as the workflow holds it: the wiring, without commands, prompts or paths. Nodes are named by index.
import type { Expr } from './expression.ts';
import type { Graph, Node, Retry, TriggerRule, Work } from './model.ts';

export interface Plan {
  nodes: PlanNode[];
  root: PlanPipe;
  maxParallel: number;
  budgetMs?: number;
}

export interface PlanPipe {
  block: PlanBlock;
  /** Present if the pipe declares outputs. */
  outputs?: Reads;
  onComplete?: number[];
  onError?: number[];
}

export interface PlanBlock extends Pick<Graph, 'failFast' | 'skipsPass' | 'blockedIsSkip' | 'layered'> {
  wiring: 'graph' | 'machine';
  members: number[];
  /** The block's output is that of the first of these that completed. */
  result: number[];
}

export interface Reads {
  /** Ids and the nodes that they mean. */
  nodes?: [id: string, index: number][];
  /** Nodes of the loop's previous iteration. */
  previous?: number[];
  vars?: true;
}

/** `host` stands for an expression too long to carry, which an activity reads from the frozen pipe. */
export type Condition = Expr | 'host';

export type PlanTarget = { goto: number } | { fail: string } | 'advance' | 'end';

export interface PlanRoute {
  when?: Condition;
  to: PlanTarget;
  actions?: number[];
  limit?: number;
}

export interface PlanNode extends Pick<Node, 'id' | 'onFailure' | 'maxVisits'> {
  kind: Work['kind'];
  /** Present where it differs from the id. */
  name?: string;
  hidden?: true;
  /** Among nodes that are ready, the lowest starts first. */
  rank: number;
  /** A result from an earlier generation than this is out of date. */
  changedIn?: number;
  reads?: Reads;
  when?: Condition;
  budgetMs?: number;

  needs?: number[];
  rule?: TriggerRule;
  layer?: number;

  routes?: PlanRoute[];
  /** Present if the node has a cursor. */
  cursorDone?: PlanTarget;

  /** Only for containers and approvals. Other nodes leave time and retries to their activity. */
  timeoutMs?: number;
  retry?: Retry;

  block?: PlanBlock;
  pipe?: PlanPipe;
  isolated?: boolean;
  body?: number;
  maxIterations?: number;
  parallel?: number;
  toleratesFailure?: boolean;
  decisions?: string[];
}

/** Whether the workflow, rather than one activity, sees the node through an attempt. */
export const isLedByWorkflow = (kind: Work['kind']): boolean =>
  ['loop', 'forEach', 'group', 'call', 'approval'].includes(kind);
