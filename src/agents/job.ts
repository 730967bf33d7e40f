// What the activity and the agent's process say to each other, through files in the attempt's folder.
import { join } from 'node:path';
import type { AgentWork, Skill, Tuning } from '../pipe/agent.ts';
import type { Failure } from '../pipe/failure.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { BuiltinContext } from './builtins/index.ts';
import type { CommandRunner, Prices } from './settings.ts';

/** A cap on what part of the run's ledger may add up to. */
export interface Limit {
  /** Whose it is, as a message says it. */
  owner: string;
  /** With neither, it covers the whole run. */
  node?: string;
  step?: string;
  usd?: number;
  tokens?: number;
}

export interface Job extends Pick<AgentWork, 'tools' | 'deniedTools' | 'mcpServers'> {
  runner: string;
  /** Set for every runner but `api`. */
  program?: string;
  /** Set for a runner from the settings. */
  command?: CommandRunner;
  model?: string;
  tuning: Tuning;
  prompt: string;
  system: string;
  /** The schema of an object that the answer must be. */
  schema?: JsonObject;
  /** The folder of the attempt whose conversation this one branches from. */
  branchFrom?: string;

  workspace: string;
  paths: string[];
  /** Those that `load_skill` knows. Their folders can be read. */
  skills: Skill[];
  builtins: NonNullable<AgentWork['builtins']>;
  place: BuiltinContext;
  ledger: { file: string; nodes: string[]; step: string; limits: Limit[]; prices: Prices };
}

/** The arguments of a call to `complete` or `fail`. */
export type Ending = { outputs: JsonObject; summary?: string } | { error: string };

export interface Answer {
  /** The last message. */
  text: string;
  /** The structured output, where it did not come as that message. */
  document?: JsonObject;
}

export type AgentOutcome = (Answer & { ending?: Ending }) | { failure: Failure };

/** Asks for the process to be started again later. */
export interface Wait {
  until: number;
  type: string;
  message: string;
}

export const jobFile = (attemptFolder: string): string => join(attemptFolder, 'job.json');
export const outcomeFile = (attemptFolder: string): string => join(attemptFolder, 'outcome.json');
export const progressFile = (attemptFolder: string): string => join(attemptFolder, 'progress.json');
/** Each runner has its own form of transcript. */
export const transcriptFile = (attemptFolder: string, runner: string): string =>
  join(attemptFolder, `transcript.${runner}.jsonl`);
export const waitFile = (launchFolder: string): string => join(launchFolder, 'wait.json');
