// What every format compiles to. It is plain JSON, because a run freezes it in its folder:
// once released, a field keeps its meaning, and new fields are optional. Paths in it are absolute unless noted.
import type { AgentWork } from './agent.ts';
import type { Expr } from './expression.ts';
import type { FailureKind } from './failure.ts';
import type { Json, JsonObject } from './json.ts';
import type { Sandbox, ValidationRecord } from './sandbox.ts';

export interface Pipe {
  name: string;
  description?: string;
  /** For people and for `retry`, which reads the file afresh. Nothing that runs a pipe looks at the format. */
  source: { path: string; format: string };
  inputs: Input[];
  /** Whether inputs that are not declared pass through instead of being refused. */
  openInputs?: boolean;
  /** The input that receives the command line's MESSAGE. */
  messageInput?: string;
  body: Block;
  /** The run's result, an object. As a sub-pipe: the calling node's output, by default that of the body. */
  outputs?: Expr;
  /** Default: where the run was started, with no base branch. A sub-pipe's own is ignored. */
  workspace?: Workspace;
  /** Whether whoever starts a run is refused another kind of workspace. */
  workspacePinned?: boolean;
  /** Added to the environment of every process. A null value leaves the variable unset. */
  env?: Record<string, Expr>;
  /** With one, each input is also a variable: this, then its name in upper case with `_` for any other character. */
  inputEnvPrefix?: string;
  /** Inherited variables that start with one of these are dropped. */
  hiddenEnvPrefixes?: string[];
  /** Names of variables whose values must never be shown or enter history. */
  secrets?: string[];
  maxParallel?: number;
  budget?: Budget;
  /** Run in order once the body has settled, unless it was cancelled. They cannot change the run's status. */
  hooks?: { onComplete?: Node[]; onError?: Node[] };
  records?: RecordSpec[];
  triggers?: Trigger[];
}

/** A `file` is copied into the sandbox, and reads as the path of that copy. */
export type InputType = 'string' | 'number' | 'integer' | 'boolean' | 'object' | 'array' | 'file';

export interface Input {
  name: string;
  /** Without one, any value passes. */
  type?: InputType;
  required: boolean;
  default?: Json;
  choices?: Json[];
  description?: string;
  /** What each entry of a list must be. Its name is not used. */
  items?: Input;
  /** What the fields of an object must be. Their defaults are not applied, and other fields pass. */
  fields?: Input[];
}

export const REMOTE_DEFAULT = 'origin/HEAD';

export type Workspace =
  /** `base` is only what `run.base_branch` says. Default: the remote's default branch, else the current one. */
  | { kind: 'here'; base?: string }
  | { kind: 'scratch' }
  | Sandbox
  | {
      kind: 'worktree';
      /** Default: the repository that the run was started in. */
      repository?: string;
      /** Holds the worktree, which is named `run.slug`. Default: the run's folder. */
      parent?: string;
      /** Default, and fallback where it does not exist: `HEAD`. `origin/HEAD` stands for the branch that it names. */
      base?: string;
      /** Whether, outside a repository with a commit, the run goes ahead where it was started. */
      optional?: boolean;
      /** With one, the worktree is on the new branch `PREFIX + run.slug`; without, it is detached. */
      branchPrefix?: string;
      /** Files that git ignores, to be copied in. Relative to the repository. */
      copy?: string[];
    };

export interface Budget {
  usd?: number;
  tokens?: number;
  timeMs?: number;
}

/** Extra records that a run keeps for other tools. */
export type RecordSpec =
  /** `FOLDER/run.slug/` gets `events.jsonl` and each node's output as `nodes/ID.out`. Paths in events start at `root`. */
  | { kind: 'event-log'; folder: string; root: string; defaultModel?: string; distroVersion?: string }
  /** A Markdown log of finished steps at `run.progress_file`. */
  | { kind: 'progress-log' }
  | ValidationRecord;

/** What a schedule does when its last run is still open. */
export const OVERLAPS = ['skip', 'buffer_one', 'buffer_all', 'cancel_other', 'terminate_other', 'allow_all'] as const;
export type Overlap = (typeof OVERLAPS)[number];

interface SchedulePolicy {
  overlap?: Overlap;
  /** How late a time that was missed still fires. */
  catchUpMs?: number;
}

/** Texts in the `inputs` of a watch or a webhook may hold placeholders for the event's fields. */
export type Trigger = { name: string; enabled: boolean; inputs?: JsonObject } & (
  | ({ kind: 'cron'; schedule: string; timeZone?: string } & SchedulePolicy)
  | ({ kind: 'interval'; everyMs: number } & SchedulePolicy)
  | {
      kind: 'watch';
      /** Relative to the project. Patterns are relative to it. */
      folder: string;
      patterns: string[];
      exclude: string[];
      events: ('create' | 'modify' | 'delete')[];
      debounceMs: number;
    }
  | { kind: 'webhook'; path: string; secretEnv?: string }
);

export type Block = Graph | Machine;

/** A node starts once its dependencies have settled. */
export interface Graph {
  wiring: 'graph';
  nodes: Node[];
  /**
   * What a failure does beyond blocking its dependants: nothing (default), `drain` (nothing more starts),
   * or `abort` (and what runs is stopped).
   */
  failFast?: 'drain' | 'abort';
  /** Whether a skipped dependency counts as a success. By default skips spread. */
  skipsPass?: boolean;
  /** Whether trigger rules see a blocked dependency as skipped rather than as failed. */
  blockedIsSkip?: boolean;
  /** Whether a node also waits for every node that is nearer to the roots than it is. `drain` then finishes a layer. */
  layered?: boolean;
  /** The block's output is that of the first of these that completed. Default: its sinks, last first. */
  result?: string[];
}

/** One node at a time, starting with the first, along `routes`. Its output is the last visit's, or as `result` says. */
export interface Machine {
  wiring: 'machine';
  nodes: Node[];
  result?: string[];
}

export const TRIGGER_RULES = ['all_success', 'one_success', 'all_done', 'none_failed_min_one_success'] as const;
export type TriggerRule = (typeof TRIGGER_RULES)[number];

export interface Node {
  /** Unique within its pipe, bodies included. The body of a loop or for-each shares its container's id. */
  id: string;
  description?: string;
  /** Made up by a front end, so left out of reports. The body of a loop or for-each always is. */
  hidden?: boolean;
  work: Work;

  /** In a graph: nodes of the same block. References add nothing to this; front ends do. */
  dependsOn?: string[];
  triggerRule?: TriggerRule;
  when?: Expr;

  /** In a machine: the first that fits is taken. With none, the machine fails. */
  routes?: Route[];
  cursor?: Cursor;
  /** In a machine: visits for each item of the cursor. */
  maxVisits?: number;

  /** For each attempt; a container's covers all that is inside. The gate has its own. Default: none. */
  timeoutMs?: number;
  retry?: Retry;
  /** `ignore`: what follows goes on as if it had completed. `defer`: the same, but the block fails in the end. */
  onFailure?: 'ignore' | 'defer';
  /** The output must be JSON and nothing else, and is then kept as that value. This comes before the checks. */
  outputFormat?: 'json';
  /** The failed ones fail the attempt, and the next attempt is told about them. */
  checks?: Check[];
  gate?: Gate;
  budget?: Budget;
  env?: Record<string, Expr>;
  /** Variables to set once it has succeeded. */
  set?: Record<string, Expr>;
  /**
   * Words that routes tell apart. `verdict` is the first of them that equals, ignoring case and outer space,
   * a named output, the whole output or its last line.
   */
  verdicts?: string[];
  /** Takes the place of the output, once checks, the gate, `set`, verdicts and a loop's tests have seen that. */
  outputAs?: Expr;
  /** Where to keep a copy of the output, with what is known about it in a `.meta.json` beside it. */
  saveAs?: { path: Expr; meta?: JsonObject };
  /** Runs again in a `retry`, even though it had completed. */
  alwaysRun?: boolean;
}

export type Work = StepWork | ContainerWork;
export type StepWork = ShellWork | AgentWork | ApprovalWork | CancelWork | WebhookWork | NotifyWork;
export type ContainerWork = LoopWork | ForEachWork | GroupWork | CallWork;

/** A script whose placeholders became shell variables: `valueVariable(n)` holds `values[n]`, and is not exported. */
export interface Script {
  shell: 'bash' | 'sh';
  text: string;
  values?: Expr[];
  /** The script's `$0`. */
  name?: string;
  /** Relative to the workspace, which is the default. */
  folder?: Expr;
}

export const valueVariable = (index: number): string => `_penstock_${index}`;

export interface ShellWork {
  kind: 'shell';
  script: Script;
}

/** Waits for a person. The verdict is `approve`, `reject` or one of `decisions`. */
export interface ApprovalWork {
  kind: 'approval';
  message: Expr;
  decisions?: string[];
  /** Default: the node fails. `cancel` cancels the run; `continue` completes the node, so that routes can react. */
  onReject?: 'cancel' | 'continue';
  /** Default: the comment. Here `output` is `{decision, comment}`. */
  output?: Expr;
}

/** Ends the run as cancelled. */
export interface CancelWork {
  kind: 'cancel';
  reason: Expr;
}

/** Posts the run's state as JSON. */
export interface WebhookWork {
  kind: 'webhook';
  url: Expr;
  /** An object, laid over what is posted. */
  fields?: Expr;
}

export interface NotifyWork {
  kind: 'notify';
  /** `slack:#room`, `email:ADDRESS`, `pagerduty:NAME`, or `agent:NAME` for an agent's inbox. */
  channel: Expr;
  /** Default: how the run ended. */
  message?: Expr;
}

/** Repeats its body until any test passes. Its output is the last iteration's. */
export interface LoopWork {
  kind: 'loop';
  body: Node;
  maxIterations: number;
  until: {
    signal?: Signal;
    condition?: Expr;
    /** Runs only if no other test passed. Exit status 0 passes. */
    script?: Script;
    scriptTimeoutMs?: number;
  };
}

/**
 * A word in what a step said. `line`: alone on a line. `loose`: that, or the whole content of a pair of tags,
 * or the last word of the text.
 */
export interface Signal {
  word: string;
  match: 'line' | 'loose';
}

/** Runs its body for each item. Its output is the list of their outputs. */
export interface ForEachWork {
  kind: 'forEach';
  /** A list, or text that holds one as JSON. */
  items: Expr;
  body: Node;
  /** Items at once. Default: 1. */
  parallel?: number;
  /**
   * With one, a failed item fails nothing and has this in its place; `output` is `{error, status}` here.
   * Without, no item starts after a failure, and the node fails.
   */
  failedItem?: Expr;
}

export interface GroupWork {
  kind: 'group';
  block: Block;
}

export interface CallWork {
  kind: 'call';
  pipe: Pipe;
  /** An object, checked against the sub-pipe's inputs. */
  inputs: Expr;
  /** Whether it gets a worktree of its own instead of the caller's workspace. */
  isolated?: boolean;
}

export interface Route {
  when?: Expr;
  to: Target;
  /** Run in order before moving. Their failures change nothing. */
  actions?: Node[];
  /** How often in a row it may be taken before the machine fails. */
  limit?: number;
}

/** `advance` moves the most recently entered cursor to its next item. */
export type Target = { goto: string } | { fail: string } | 'advance' | 'end';

/**
 * Makes a node the head of a walk over a list, which is read when the node is first reached. Coming back to the
 * node repeats the current item. Past the last item, or for an empty list, the machine goes to `done`.
 */
export interface Cursor {
  items: Expr;
  done: Target;
}

export interface Retry {
  /** Counts the first one. */
  attempts: number;
  delayMs?: number;
  /** What each further delay is multiplied by. Default: 1. */
  backoff?: number;
  /** Default: every kind that another attempt could mend. */
  only?: FailureKind[];
  /** An `exit` is retried only if the end of what the process printed holds one of these, ignoring case. */
  onText?: string[];
  /** The same, but these rule a retry out. */
  exceptText?: string[];
}

export type Check =
  /** The output must be JSON that fits, and is then kept as that value rather than as text. */
  | { kind: 'schema'; schema: JsonObject }
  /** As a `warning`, it fails nothing: its message goes to the run's warnings. */
  | { kind: 'assert'; name: string; test: Expr; passed?: Expr; failed: Expr; severity?: 'warning' }
  /** Gets the output on stdin. Exit status 0 passes; what it prints is the feedback. */
  | { kind: 'script'; name: string; script: Script };

/** Runs once the work and its checks have succeeded, with the output on stdin. Exit status 0 passes. */
export interface Gate {
  name: string;
  script: Script;
  timeoutMs: number;
  env?: Record<string, Expr>;
}
