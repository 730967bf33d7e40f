// One try at one step: what every kind of work is handed.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeFolder, PRIVATE_FILE, readText } from '../host/files.ts';
import type { StepResult } from '../host/run-folder.ts';
import type { Environment } from '../host/state-folder.ts';
import { type Expr, ref } from '../pipe/expression.ts';
import { inputVariable } from '../pipe/inputs.ts';
import { toText } from '../pipe/json.ts';
import { envOf } from '../pipe/reads.ts';
import type { PlacedNode } from '../pipe/walk.ts';
import type { OpenRun } from './open-run.ts';
import type { Deadline, NodeRequest } from './protocol.ts';
import { type Scope, valueIn } from './scope.ts';

export interface Step {
  run: OpenRun;
  placed: PlacedNode;
  request: NodeRequest;
  folder: string;
  /** Aborted when this worker should let go of the step. Its processes go on. */
  signal: AbortSignal;
}

export interface Attempt extends Step {
  number: number;
  /** The attempt's own folder, inside the step's. */
  folder: string;
  scope: Scope;
  workspace: string;
  startedAt: number;
  deadline?: Deadline;
  /** Why the attempt before this one failed. */
  feedback?: string;
}

/** What work comes to. A failed attempt keeps what it has, such as its stdout. */
export type Produced = Omit<StepResult, 'generation' | 'attempts' | 'startedAt' | 'endedAt'>;

/** Ends the activity and has Temporal start it again later, which costs no attempt. */
export class Postponed extends Error {
  readonly until: number;
  readonly type: string;

  constructor(until: number, type: string, message: string) {
    super(message);
    this.until = until;
    this.type = type;
  }
}

/** When something was first begun, whichever worker began it. */
export function firstBegun(folder: string, name: string): number {
  const path = join(makeFolder(folder), `${name}.begun`);
  const recorded = Number(readText(path));
  if (recorded > 0) return recorded;
  const now = Date.now();
  writeFileSync(path, String(now), { mode: PRIVATE_FILE });
  return now;
}

export const earliest = (...deadlines: (Deadline | undefined)[]): Deadline | undefined =>
  deadlines.filter((deadline) => deadline !== undefined).sort((a, b) => a.at - b.at)[0];

/** The same however often the attempt is restarted, and different for any other. */
export function stepKeyOf({ run, request, number }: Attempt): string {
  const parts = [run.folder.key, run.record.generation, request.step, number];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

function inputVariables({ placed, scope }: Attempt): [string, string][] {
  const prefix = placed.pipe.inputEnvPrefix;
  if (prefix === undefined) return [];
  const inputs = Object.entries(valueIn(scope, ref('inputs')) ?? {});
  return inputs.map(([name, value]) => [inputVariable(prefix, name), toText(value)]);
}

export function environmentOf(attempt: Attempt, extra?: Record<string, Expr>): Environment {
  const { run, placed, scope } = attempt;
  const hidden = placed.pipe.hiddenEnvPrefixes ?? [];
  const inherited = Object.entries(run.env).filter(([name]) => !hidden.some((prefix) => name.startsWith(prefix)));
  const added = Object.entries({ ...envOf(placed), ...extra }).map(([name, expr]) => {
    const value = valueIn(scope, expr);
    return [name, value === null ? undefined : toText(value)];
  });
  return {
    ...Object.fromEntries([...inherited, ...inputVariables(attempt), ...added]),
    PENSTOCK_RUN_ID: run.record.run,
    PENSTOCK_NODE_ID: placed.name,
    PENSTOCK_ATTEMPT: String(attempt.number),
    PENSTOCK_STEP_KEY: stepKeyOf(attempt),
    PENSTOCK_ARTIFACTS: run.folder.artifacts,
    PENSTOCK_FEEDBACK: attempt.feedback?.replaceAll('\0', ''),
  };
}
