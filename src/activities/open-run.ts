import { existsSync } from 'node:fs';
import { activityInfo } from '@temporalio/activity';
import { readJson } from '../host/files.ts';
import { type RunFolder, type RunRecord, runFolder } from '../host/run-folder.ts';
import { secretsOf } from '../host/secrets.ts';
import type { Environment, StateFolder } from '../host/state-folder.ts';
import { NodeFailure } from '../pipe/failure.ts';
import type { Pipe } from '../pipe/model.ts';
import { NodeIndex, type PlacedNode } from '../pipe/walk.ts';
import type { RunRef } from './protocol.ts';

/** A run as its folder has it. */
export interface OpenRun {
  state: StateFolder;
  folder: RunFolder;
  record: RunRecord;
  pipe: Pipe;
  nodes: NodeIndex;
  env: Environment;
  secrets: string[];
}

const MOST_CACHED = 100;
const cache = new Map<string, OpenRun>();

export function readRun(state: StateFolder, key: string): OpenRun | undefined {
  const folder = runFolder(state, key);
  const record = readJson<RunRecord>(folder.record);
  const pipe = readJson<Pipe>(folder.pipe);
  const env = readJson<Environment>(folder.environment);
  if (!record || !pipe || !env) return undefined;
  return {
    state,
    folder,
    record,
    pipe,
    nodes: new NodeIndex(pipe),
    env,
    secrets: secretsOf(pipe, env, { inputs: record.inputs, run: folder }),
  };
}

export function forgetRun(folder: RunFolder): void {
  cache.delete(folder.path);
}

/** Only a run's own workflow may use its folder, and only while the run is open. */
export function openRun(state: StateFolder, { key, generation }: RunRef): OpenRun {
  const folder = runFolder(state, key);
  const cached = cache.get(folder.path);
  const run = cached?.record.generation === generation ? cached : readRun(state, key);
  const isOurs =
    run?.record.generation === generation && run.record.run === activityInfo().workflowExecution?.workflowId;
  if (!run || !isOurs || !existsSync(folder.openMark)) {
    throw new NodeFailure(
      'host',
      `The run's folder is closed or gone. To go on with an ended run, use "penstock retry".`,
    );
  }
  cache.delete(folder.path);
  cache.set(folder.path, run);
  if (cache.size > MOST_CACHED) cache.delete(cache.keys().next().value ?? '');
  return run;
}

export function nodeOf(run: OpenRun, index: number): PlacedNode {
  const placed = Number.isInteger(index) ? run.nodes.all[index] : undefined;
  if (!placed) throw new NodeFailure('host', `The pipe has no node number ${index}.`);
  return placed;
}
