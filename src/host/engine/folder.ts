// The `engine` folder in the state folder: all that commands and the supervisor tell each other.
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tryParseJson } from '../../pipe/json.ts';
import { PRIVATE_FILE, readText } from '../files.ts';
import type { Build } from './build.ts';
import type { KnownProcess } from './processes.ts';

export interface EngineFolder {
  path: string;
  record: string;
  leases: string;
  /** Every command that needs the engine touches this file. */
  used: string;
  /** There from `engine up` until `engine down`. */
  hold: string;
  database: string;
  /** There while the database is being created. */
  unfinished: string;
  logs: { supervisor: string; server: string; worker: string };
}

export interface Child extends KnownProcess {
  ready: boolean;
}

/** `engine.json`. While a supervisor holds the lease, nobody else writes it. It outlasts that supervisor. */
export interface EngineRecord {
  port: number;
  build: Build;
  supervisor: KnownProcess;
  server?: Child;
  worker?: Child;
  stopping?: boolean;
  /** Why the engine cannot get ready. */
  problem?: string;
}

/** The supervisor's only argument, as JSON. */
export interface Launch {
  state: string;
  port: number;
  temporal: string;
  idleMs: number;
}

/** Asks a supervisor to go, and to leave its server to the next one. */
export const HAND_OVER_SIGNAL = 'SIGUSR2';

export function engineFolder(statePath: string): EngineFolder {
  const path = join(statePath, 'engine');
  return {
    path,
    record: join(path, 'engine.json'),
    leases: join(path, 'leases'),
    used: join(path, 'used'),
    hold: join(path, 'hold'),
    database: join(path, 'temporal.db'),
    unfinished: join(path, 'temporal.db.unfinished'),
    logs: {
      supervisor: join(path, 'supervisor.log'),
      server: join(path, 'server.log'),
      worker: join(path, 'worker.log'),
    },
  };
}

/** The record speaks only of processes, so it is never flushed, and one that a power cut damaged counts as none. */
export function readRecord(folder: EngineFolder): EngineRecord | undefined {
  return (tryParseJson(readText(folder.record) ?? '') ?? undefined) as EngineRecord | undefined;
}

export function writeRecord(folder: EngineFolder, record: EngineRecord): void {
  const draft = `${folder.record}.${process.pid}.tmp`;
  writeFileSync(draft, JSON.stringify(record), { mode: PRIVATE_FILE });
  renameSync(draft, folder.record);
}
