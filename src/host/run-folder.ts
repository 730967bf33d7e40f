// The layout of a run's folder. Nothing that arrives through Temporal becomes a path except by way of this file.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Failure } from '../pipe/failure.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { Usage } from '../pipe/report.ts';
import { readJsonLines } from './files.ts';
import type { StateFolder } from './state-folder.ts';
import type { Overrides } from './tickets.ts';

/** Which of Temporal's runs a folder belongs to. */
export interface OpenMark {
  /** The workflow id. */
  run: string;
  /** The id of its Temporal namespace, which no other server shares. */
  namespaceId: string;
  /** Temporal's id for the first execution since the latest `retry`. */
  execution: string;
  ticket?: string;
}

/** `run.json`. */
export interface RunRecord extends OpenMark {
  /** 1, plus one for each `retry`. */
  generation: number;
  /** By node name, the generation in which `retry` last found it edited or was told to start from it. */
  changedIn: Record<string, number>;
  slug: string;
  startedAt: number;
  project: string;
  workspace: string;
  /** Set when the workspace is a worktree. */
  repository?: string;
  baseBranch?: string;
  sandbox?: RunSandbox;
  inputs: JsonObject;
  overrides: Overrides;
}

export interface RunSandbox {
  id: string;
  path: string;
  /** What `run.sandbox` reads, and what each file input does. */
  asStepsSeeIt: string;
  inputs: Record<string, string>;
  /** The steps that were validated when the run resumed it. */
  validated: string[];
  copyTo?: string;
}

/** `lines` is text whose final newline does not count. */
export interface OutputFile {
  file: string;
  as: 'lines' | 'text' | 'json';
}

/** `result.json` in a step's folder. */
export interface StepResult {
  generation: number;
  attempts: number;
  failure?: Failure;
  /** Files are relative to the run's folder. */
  output?: OutputFile;
  /** All that an agent said, where that is more than its output. */
  said?: string;
  stdout?: string;
  stderr?: string;
  exitCode?: number;
  verdict?: string;
  comment?: string;
  vars?: JsonObject;
  /** The folder of the agent attempt whose conversation can be continued. */
  conversation?: string;
  /** For an iteration: whether it ended its loop. */
  endsLoop?: boolean;
  /** For a container's failed attempt: whether a later one succeeded. */
  superseded?: boolean;
  warnings?: string[];
  startedAt: number;
  endedAt: number;
}

/** A line of `journal.jsonl`: one for each process, scripted call or delivery, in starting order. */
export interface JournalEntry {
  /** The node's name in reports. */
  node: string;
  step: string;
  generation: number;
  attempt: number;
  /** `body`, `gate`, `until` or `check-N`. */
  phase: string;
  /** Relative to the run's folder. Holds `stdout` and `stderr`; its parent is the attempt's folder. */
  folder: string;
  at: number;
}

/** A line of `spend.jsonl`: one for each model reply. */
export interface SpendEntry extends Usage {
  /** The names of the node and of those that contain it. */
  nodes: string[];
  step: string;
  model: string;
}

export interface RunFolder {
  key: string;
  path: string;
  record: string;
  /** The frozen `Pipe`, and the `Environment`, which is there only while the run is open. */
  pipe: string;
  environment: string;
  /** The final `RunReport`, masked, there only while the run is closed. */
  report: string;
  /** Those secrets that the run's files hold anyway, so that a retry with another environment still masks them. */
  heldSecrets: string;
  journal: string;
  spend: string;
  artifacts: string;
  progress: string;
  /** The `OpenMark`, there only while the run is open. */
  openMark: string;
}

export const runsFolder = (state: StateFolder): string => join(state.path, 'runs');
export const openRunsFolder = (state: StateFolder): string => join(state.path, 'open');

export const isRunKey = (key: string): boolean => /^[0-9a-f-]{36}$/.test(key);

export function runFolder(state: StateFolder, key: string): RunFolder {
  if (!isRunKey(key)) throw new Error(`${JSON.stringify(key)} does not name a run's folder.`);
  const path = join(runsFolder(state), key);
  return {
    key,
    path,
    record: join(path, 'run.json'),
    pipe: join(path, 'pipe.json'),
    environment: join(path, 'environment.json'),
    report: join(path, 'report.json'),
    heldSecrets: join(path, 'held-secrets.json'),
    journal: join(path, 'journal.jsonl'),
    spend: join(path, 'spend.jsonl'),
    artifacts: join(path, 'artifacts'),
    progress: join(path, 'progress.md'),
    openMark: join(openRunsFolder(state), key),
  };
}

/** A readable file name for any text. The hash keeps different texts apart. */
export function safeName(name: string): string {
  const readable = name.replace(/[^A-Za-z0-9_]+/g, '-').slice(0, 48);
  return `${readable}-${createHash('sha256').update(name).digest('hex').slice(0, 12)}`.replace(/^-+/, '');
}

/** What `run.state` names: a folder that is kept across a project's runs. */
export const projectStateFolder = (state: StateFolder, project: string): string =>
  join(state.path, 'project-state', safeName(project));

export const stepFolder = (run: RunFolder, step: string): string => join(run.path, 'steps', safeName(step));
export const resultFile = (run: RunFolder, step: string): string => join(stepFolder(run, step), 'result.json');

/** A worker that dies at the wrong moment writes an entry twice. */
export function readJournal(run: RunFolder): JournalEntry[] {
  return [...new Map(readJsonLines<JournalEntry>(run.journal).map((entry) => [entry.folder, entry])).values()];
}
