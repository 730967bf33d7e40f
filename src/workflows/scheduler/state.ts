// The whole state of a run, as plain JSON, so that continue-as-new can hand it over at any moment.
import type { Address, Deadline, Gathered, Outcome, Question } from '../../activities/protocol.ts';
import type { Failure } from '../../pipe/failure.ts';
import type { PlanTarget } from '../../pipe/plan.ts';
import type { Usage } from '../../pipe/report.ts';

export const ROOT_ADDRESS: Address = '/';
export const ROOT_NODE = -1;

export interface RunState {
  startedAt: number;
  /** The nodes that have begun and not yet settled. The root stays. */
  frames: Record<Address, Frame>;
  /** The latest visit of each node below the top level, whose own frames come and go. */
  latest: Record<number, Settled>;
  order: number[];
  /** Characters that the order takes in a report. */
  orderSize: number;
  usage: Record<number, Usage>;
  warnings: string[];
  /** How many more characters of outputs and errors may be held. */
  room: number;
  /** Steps whose processes must be ended before anything else happens. */
  stops: Address[];
  ending?: Ending;
}

export interface Ending {
  status: 'completed' | 'failed' | 'cancelled';
  error?: string;
  outputs?: Address;
}

export interface Settled extends Outcome {
  startedAt?: number;
  endedAt?: number;
  progress?: { done: number; total?: number };
}

/** One activity that a frame waits for. */
export type Task = { running?: boolean; handedOver?: boolean } & (
  | { kind: 'run'; gathered?: Gathered }
  | { kind: 'evaluate'; question: Question; node: number; step: Address }
);

export interface Frame {
  address: Address;
  node: number;
  parent?: Address;
  /** The newest generation among all that this node follows from, and then among all that it contains. */
  since: number;
  newest: number;
  /** Set when its first activity starts. */
  startedAt?: number;
  attemptStartedAt?: number;
  attempt: number;
  feedback?: string;
  task?: Task;
  /** When its next attempt is due. */
  retryAt?: number;

  /** Set on the body of a for-each. */
  item?: { list: Address; index: number };
  /** Set on the body of a loop. */
  iteration?: { number: number; previous?: Settled; nodes?: Record<number, Settled> };

  /** The rest is the current attempt's. */
  outcomes?: Record<number, Settled>;
  /** The first failure inside it that counts. */
  failure?: Failure;
  graph?: GraphState;
  machine?: MachineState;
  forEach?: ForEachState;
  pipe?: PipeState;
  /** Present while hooks, or the actions of a route, run. */
  actions?: { all: number[]; next: number; prefix: Address; after: number };
  approval?: { message: string; deadline?: Deadline };
  progress?: Settled['progress'];
}

export interface GraphState {
  /** For each member that has not begun, how many of its dependencies are unsettled. */
  waiting: Record<number, number>;
  active: number;
  /** In a layered graph, the layer that may run. */
  layer: number;
  /** Set when a failure means that nothing more may start. */
  halted?: boolean;
}

export interface MachineState {
  /** Visits so far, and those since the cursor last moved. */
  visits: Record<number, number>;
  visitsForItem: Record<number, number>;
  /** The node that was visited last, or whose list is being read. */
  at: number;
  last?: Address;
  /** The route that was taken last, and how often in a row. */
  streak?: { node: number; route: number; count: number };
  /** Where to go once the route's actions have run. */
  target?: PlanTarget;
  /** The most recently entered is last. */
  cursors: { head: number; list: Address; count: number; index: number; finished?: boolean }[];
}

export interface ForEachState {
  list: Address;
  count: number;
  next: number;
  active: number;
  /** Items that left no step. */
  skipped: number[];
  /** The steps of those that took further attempts. */
  retried?: Record<number, Address>;
}

export interface PipeState {
  /** Absent for the run's own pipe. */
  inputs?: Address;
  vars: { step: Address; names: string[] }[];
  /** Set once the body has settled. */
  end?: { failure?: Failure; result?: Address };
}
