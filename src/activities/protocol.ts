// What the workflow and its activities say to each other. It is stored in histories, so it may only grow.
// None of it is a command or a path: a node is an index into the frozen pipe, and a step is an address.
import type { Failure } from '../pipe/failure.ts';
import type { Json, JsonObject } from '../pipe/json.ts';
import type { Plan } from '../pipe/plan.ts';
import type { RunReport, Usage } from '../pipe/report.ts';

/** One visit, item or iteration of a node, such as `review#2` or `fix@3/test`. It names the step's folder. */
export type Address = string;

export interface RunRef {
  key: string;
  generation: number;
}

export interface PrepareRequest {
  name: string;
  inputs: unknown;
  ticket: unknown;
  /** Temporal's ids for this execution, and for the first of its chain. */
  execution: string;
  firstExecution: string;
}

export interface PreparedRun extends RunRef {
  /** The queue of the state folder that holds the run's files. */
  queue: string;
  /** Whether the workflow's own tasks are on that queue too. A replay cannot tell from the queue that it is given. */
  isBesideFiles: boolean;
  pipe: string;
  description?: string;
  plan: Plan;
  /** Those inputs that are small and hold no secret; the names of the others are in `storedInputs`. */
  inputs: JsonObject;
  storedInputs: string[];
  scripted?: boolean;
  warnings: string[];
}

/** How a node ended. */
export interface Outcome {
  status: 'completed' | 'failed' | 'skipped' | 'blocked' | 'cancelled';
  /** The generation that produced it. Whatever follows from it must be at least as new. */
  generation: number;
  /** Present if a result is stored there. */
  step?: Address;
  /** The output if it is small and holds no secret, else the masked start of it. */
  value?: Json;
  preview?: string;
  failure?: Failure;
  exitCode?: number;
  verdict?: string;
  endsLoop?: boolean;
  /** The names of the variables that it set. */
  vars?: string[];
  attempts?: number;
  usage?: Usage;
  warnings?: string[];
}

/** A node as an activity is told about it. The rest is read from its step. */
export interface NodeBinding {
  status: Outcome['status'];
  step?: Address;
  error?: string;
}

/** Where the values are that a node's expressions may read. */
export interface Bindings {
  nodes?: Record<number, NodeBinding>;
  /** A sub-pipe's inputs. Absent for the run's own. */
  inputs?: Address;
  /** Steps that set variables, oldest first. */
  vars?: Address[];
  item?: { list: Address; index: number };
  loop?: { iteration: number; previous?: NodeBinding; nodes?: Record<number, NodeBinding> };
  /** The isolated sub-pipe whose worktree is the workspace. */
  workspace?: Address;
  /** For hooks. */
  ending?: { status: 'completed' | 'failed'; error?: string; outputs?: Address };
  /** Why the previous attempt of a container around the node failed. */
  feedback?: string;
}

export interface Deadline {
  at: number;
  failure: Failure;
}

/** What the workflow found out about a node that it leads. The activity turns it into the node's result. */
export interface Gathered {
  attempt: number;
  failure?: Failure;
  /** The step whose output becomes the node's. */
  result?: Address;
  /** For a for-each: item N is the step `PREFIX[N]`, unless it was skipped or took further attempts. */
  items?: { prefix: Address; count: number; skipped: number[]; retried?: Record<number, Address> };
  answer?: { decision: string; comment: string };
}

export interface NodeRequest {
  run: RunRef;
  node: number;
  step: Address;
  /** A stored result is kept if it completed in this generation or a later one. */
  since: number;
  bindings: Bindings;
  deadline?: Deadline;
  gathered?: Gathered;
  /** Set once the run's outputs have used up their share of history. */
  brief?: true;
}

export type Question = 'when' | 'route' | 'items' | 'cursor' | 'inputs' | 'outputs' | 'message';

/** `node` is -1 for the outputs of the run's own pipe. */
export interface EvaluateRequest extends Pick<NodeRequest, 'run' | 'node' | 'step' | 'since' | 'bindings'> {
  question: Question;
}

/** Lists, inputs and outputs are stored at the request's `step`. */
export interface Evaluation {
  failure?: Failure;
  /** `when`: whether it holds. `message`: whether an earlier generation's answer stands. */
  holds?: boolean;
  /** `route`: the first that fits, or -1. `items` and `cursor`: how many there are. */
  number?: number;
  message?: string;
}

export interface StopRequest {
  run: RunRef;
  steps: Address[];
}

export interface FinishRequest {
  run: RunRef;
  /** Without outputs, which are read from the run's folder. */
  report: RunReport;
  outputs?: Address;
}

export interface Activities {
  prepareRun(request: PrepareRequest): Promise<PreparedRun>;
  /** A failed node throws a non-retryable failure whose first detail is the outcome. */
  runNode(request: NodeRequest): Promise<Outcome>;
  evaluate(request: EvaluateRequest): Promise<Evaluation>;
  stopSteps(request: StopRequest): Promise<void>;
  /** Returns the run's outputs. */
  finishRun(request: FinishRequest): Promise<JsonObject>;
}
