// The local engine, as commands see it. This is on the path of every run: what only a start needs is loaded lazily.
import { rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { makeFolder, PRIVATE_FILE } from '../files.ts';
import { Refusal } from '../refusal.ts';
import { type Environment, openStateFolder, stateFolderPath } from '../state-folder.ts';
import { supersedes, thisBuild } from './build.ts';
import {
  type EngineFolder,
  type EngineRecord,
  engineFolder,
  HAND_OVER_SIGNAL,
  type Launch,
  readRecord,
  writeRecord,
} from './folder.ts';
import type { Launched } from './launch.ts';
import { leaseHolder } from './lease.ts';
import { type Endpoints, engineEndpoints, enginePort } from './ports.ts';
import { end, isRunning, type KnownProcess } from './processes.ts';

export interface EngineOptions {
  /** Keep the engine up, however idle, until `stopEngine`. */
  hold?: boolean;
  onProgress?: (line: string) => void;
}

export interface EngineStatus extends Endpoints {
  /** Whether a supervisor is in charge. It may be restarting the server or the worker. */
  running: boolean;
  pids: { supervisor: number | null; server: number | null; worker: number | null };
}

const START_TIMEOUT_MS = 120_000;
const POLL_MS = 10;
const SUPERVISOR_GRACE_MS = 15_000;
const ORPHAN_GRACE_MS = 3000;

/** Resolves once this state folder's server is listening and its worker is polling, starting them if need be. */
export async function ensureEngine(env: Environment, options: EngineOptions = {}): Promise<Endpoints> {
  const port = enginePort(env);
  const state = openStateFolder(stateFolderPath(env)).path;
  const folder = engineFolder(state);
  makeFolder(folder.path);
  let plan: Launch | undefined;
  let launched: Launched | undefined;

  for (let waitedMs = 0; waitedMs < START_TIMEOUT_MS; waitedMs += POLL_MS) {
    // Touched before the record is read: a supervisor that is about to stop looks at them in the other order.
    writeFileSync(folder.used, '\n', { mode: PRIVATE_FILE });
    const record = activeRecord(folder);
    if (record && record.port !== port) throw otherPort(record.port, port);
    const isOutdated = record !== undefined && supersedes(thisBuild(), record.build);
    if (record && !isOutdated && isReady(record)) {
      if (options.hold) writeFileSync(folder.hold, '', { mode: PRIVATE_FILE });
      return engineEndpoints(port);
    }
    const problem = launched?.ended?.problem ?? (isOutdated ? undefined : record?.problem);
    if (problem) throw new Refusal(`The local engine cannot start. ${problem}`);

    if ((!launched || launched.ended) && (isOutdated || !leaseHolder(folder.leases))) {
      const { launchSupervisor, planLaunch } = await import('./launch.ts');
      if (!plan) {
        plan = await planLaunch(env, { state, port }, options.onProgress);
        options.onProgress?.(isOutdated ? 'Moving the local engine to this build' : 'Starting the local engine');
      }
      if (isOutdated) await end(record.supervisor, SUPERVISOR_GRACE_MS, HAND_OVER_SIGNAL);
      launched = launchSupervisor(plan, env);
    }
    await sleep(POLL_MS);
  }
  throw new Refusal(
    `The local engine was not ready after ${START_TIMEOUT_MS / 1000} s. Its logs are in ${folder.path}. ` +
      'Run "penstock engine down" and try again.',
  );
}

export async function engineStatus(env: Environment): Promise<EngineStatus> {
  const record = readRecord(engineFolder(stateFolderPath(env)));
  const pidOf = (known: KnownProcess | undefined): number | null => (known && isRunning(known) ? known.pid : null);
  const pids = { supervisor: pidOf(record?.supervisor), server: pidOf(record?.server), worker: pidOf(record?.worker) };
  const port = record && (pids.supervisor || pids.server) ? record.port : enginePort(env);
  return { running: pids.supervisor !== null, ...engineEndpoints(port), pids };
}

/** Open runs and their steps are left for the next start. Returns whether there was anything to stop. */
export async function stopEngine(env: Environment): Promise<boolean> {
  const folder = engineFolder(stateFolderPath(env));
  rmSync(folder.hold, { force: true });
  const stopped = [await end(leaseHolder(folder.leases), SUPERVISOR_GRACE_MS)];
  const left = readRecord(folder);
  // What a killed supervisor left behind, unless a command has just started another that takes it over.
  if (left && !leaseHolder(folder.leases)) {
    if (!left.stopping) writeRecord(folder, { ...left, stopping: true });
    stopped.push(await end(left.supervisor, SUPERVISOR_GRACE_MS));
    stopped.push(await end(left.worker, ORPHAN_GRACE_MS), await end(left.server, ORPHAN_GRACE_MS));
  }
  return stopped.includes(true);
}

/** Whether the engine last went down on purpose, rather than being killed. */
export const wasStopped = (env: Environment): boolean =>
  readRecord(engineFolder(stateFolderPath(env)))?.stopping === true;

function activeRecord(folder: EngineFolder): EngineRecord | undefined {
  const record = readRecord(folder);
  return record && !record.stopping && isRunning(record.supervisor) ? record : undefined;
}

const isReady = ({ server, worker }: EngineRecord): boolean =>
  [server, worker].every((child) => child?.ready && isRunning(child));

const otherPort = (running: number, wanted: number): Refusal =>
  new Refusal(
    `This state folder's engine is running on port ${running}, not ${wanted}. ` +
      `Set PENSTOCK_PORT=${running}, or run "penstock engine down" to move it.`,
  );
