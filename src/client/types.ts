import type { Reply } from '../host/tickets.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { Budget, Workspace } from '../pipe/model.ts';
import type { Answer, PendingApproval, RunReport, RunStatus } from '../pipe/report.ts';

export interface ClientOptions {
  /** Holds the settings, and is what the steps of a run see. Default: `process.env`. */
  env?: Record<string, string | undefined>;
  /** Where pipes are looked up and runs start. Default: the working folder. */
  project?: string;
  /** Gets lines for a person to read: a pipe's warnings, the engine starting, a lost connection. */
  onNotice?: (message: string) => void;
}

/** Every method rejects with a `Refusal` when the request itself is at fault, and has then changed nothing. */
export interface Client {
  /** Starts a pipe, named by path or by name. */
  start(pipe: string, options?: StartOptions): Promise<RunHandle>;
  /** The latest run with this id. */
  get(id: string): Promise<RunHandle>;
  /** Open runs, then those that ended most recently. Default limit: 20. */
  list(options?: { limit?: number }): Promise<RunSummary[]>;
  /** Ends the connection, and any `wait` on it. Runs go on. */
  close(): Promise<void>;
}

export interface RetryOptions {
  /** Run this node again even though it completed, and what depends on it. */
  from?: string;
  model?: string;
  runner?: string;
  maxParallel?: number;
  budget?: Budget;
  /** Stands in for agents: by node name or `*`, one entry a call, the last one repeating. */
  replies?: Record<string, (string | Reply)[]>;
  /** Gives up while the run has not started. Once it has, its handle is returned all the same. */
  signal?: AbortSignal;
}

export interface StartOptions extends Omit<RetryOptions, 'from'> {
  inputs?: JsonObject;
  /** Inputs as a person types them, each read by its declared type. They win over `inputs`. */
  textInputs?: Record<string, string>;
  /** Goes to the input that the pipe keeps for a message. */
  message?: string;
  /** Default: the pipe's name and a random suffix. The id of a closed run can be used again. */
  id?: string;
  /** Default: recognised from the file. */
  format?: string;
  /** For a pipe with a sandbox: the path of its main file input. */
  file?: string;
  /** The folder that gets the sandbox's outputs once the run has completed. */
  output?: string;
  /** Resumes this sandbox: its files are reused, and its validated steps are not done again. */
  sandboxId?: string;
  /** Where nodes run, in place of the pipe's own choice. */
  workspace?: Exclude<Workspace['kind'], 'sandbox'>;
  /** The branch that a worktree is cut from, and that `run.base_branch` names. */
  base?: string;
}

export interface WaitOptions {
  /** Ends the waiting, not the run. */
  signal?: AbortSignal;
  /** Gets the state of the open run every so often. */
  onProgress?: (report: RunReport) => void;
}

/** Stays with its run, even after the id has been used again. */
export interface RunHandle {
  readonly id: string;
  /** The run's page in Temporal's Web UI, where the address of that is known. */
  readonly url: string | undefined;
  status(): Promise<RunReport>;
  /**
   * Resolves once the run has completed, failed or been cancelled, riding out restarts of the server.
   * Rejects with a `Refusal` if a worker refused the run before its first step.
   */
  wait(options?: WaitOptions): Promise<RunReport>;
  /** Asks the run to stop. `wait` tells when it has. */
  cancel(): Promise<void>;
  /** Gives the approval that was settled, or undefined if the answer was stored until a worker is back. */
  answer(answer?: Answer): Promise<PendingApproval | undefined>;
  /** Continues a failed or cancelled run under the same id. `plan` says which nodes run again, and why. */
  retry(options?: RetryOptions): Promise<RunHandle & { plan: { node: string; reason: string }[] }>;
}

export interface RunSummary {
  run: string;
  pipe: string;
  status: RunStatus;
  /** Milliseconds since the epoch. */
  startedAt: number;
  endedAt?: number;
}
