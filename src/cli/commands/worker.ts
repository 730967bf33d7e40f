import { setFlagsFromString } from 'node:v8';
import { type Command, Option } from 'commander';
import { temporalTarget } from '../../host/connection.ts';
import { ensureEngine, wasStopped } from '../../host/engine/index.ts';
import { FRUGAL_HEAP } from '../../host/programs.ts';
import type { Environment } from '../../host/state-folder.ts';
import { messageOf } from '../../pipe/failure.ts';
import { EXIT } from '../exit.ts';
import { repeated, wholeNumber } from '../options.ts';
import { note } from '../output.ts';

const KEEP_ENGINE_MS = 30_000;

interface Flags {
  definitions?: string[];
  project?: string;
  maxShellSteps?: number;
  maxAgentSteps?: number;
  log?: 'text' | 'json';
  metrics?: string;
  health?: string;
}

export function define(command: Command): void {
  command
    .option('--definitions <dir>', 'also offer the pipes in this folder (repeatable)', repeated)
    .option('--project <dir>', 'where runs that Temporal starts do their work (default: the working folder)')
    .option('--max-shell-steps <n>', 'run at most this many shell steps at once', wholeNumber)
    .option('--max-agent-steps <n>', 'run at most this many agent steps at once', wholeNumber)
    .addOption(new Option('--log <format>', 'how to write the log').choices(['text', 'json']))
    .option('--metrics <host:port>', 'serve Prometheus metrics here')
    .option('--health <host:port>', 'serve a health check here')
    .action(work);
}

async function work({ metrics, health, ...settings }: Flags): Promise<void> {
  const { env } = process;
  if (temporalTarget(env).local) await keepEngine(env);
  for (const flag of FRUGAL_HEAP) setFlagsFromString(flag);
  const { createWorker } = await import('../../worker.ts');
  const worker = await createWorker({ ...settings, env, metricsAddress: metrics, healthAddress: health });
  let stopping = false;
  function stop(): void {
    // Steps outlive their worker, so leaving at once on the second signal loses nothing.
    if (stopping) process.exit(EXIT.interrupted);
    stopping = true;
    worker.shutdown();
  }
  process.on('SIGINT', stop).on('SIGTERM', stop);
  await worker.run();
}

/** The local engine stays up for as long as this worker uses it, unless someone stops it. */
async function keepEngine(env: Environment): Promise<void> {
  await ensureEngine(env, { onProgress: note });
  setInterval(() => {
    if (!wasStopped(env)) ensureEngine(env).catch((error: unknown) => note(messageOf(error)));
  }, KEEP_ENGINE_MS).unref();
}
