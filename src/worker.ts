import { resolve } from 'node:path';
import { type PenstockWorker, serve } from './worker/serve.ts';

export type { PenstockWorker };

export interface WorkerOptions {
  /** Where runs that are started by name work, and whose pipes are on offer. Default: the current folder. */
  project?: string;
  /** More folders of pipes to offer. */
  definitions?: string[];
  /** Says which Temporal and state folder to use, and is the environment of runs started by name. Default: this process's. */
  env?: Record<string, string | undefined>;
  /** How many steps of each kind run at once, across all runs. Default: 500 and 64. */
  maxShellSteps?: number;
  maxAgentSteps?: number;
  /** The form of the log on stderr. Default: `text`. */
  log?: 'text' | 'json';
  /** `PORT` (on loopback) or `HOST:PORT` for Prometheus's `/metrics`, and for `/healthz`. */
  metricsAddress?: string;
  healthAddress?: string;
}

/** Connects to Temporal. It neither starts the local engine nor handles signals. */
export function createWorker(options: WorkerOptions = {}): Promise<PenstockWorker> {
  const { project = '.', definitions, env = { ...process.env }, ...rest } = options;
  const place = { project: resolve(project), env, definitions };
  return serve({ ...rest, env, places: () => [place], patienceMs: 5000 });
}
