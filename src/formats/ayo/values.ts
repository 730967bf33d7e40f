// What both schemas say about a step or the run, in ayo's words.
import { dirname } from 'node:path';
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import { hasStatus } from '../shared/expressions.ts';
import { suggest } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';

export const ifSucceeded = (id: string, value: Expr, otherwise: Expr = literal(null)): Expr =>
  call('if', hasStatus(id, 'completed'), value, otherwise);

export const statusOf = (id: string): Expr =>
  ifSucceeded(id, literal('success'), call('if', hasStatus(id, 'failed'), literal('failed'), literal('skipped')));

/** A failed agent has no output, whatever it said first. */
export const outputOf = (id: string, path: string[] = []): Expr => ifSucceeded(id, ref('nodes', id, 'output', ...path));

export const flowEnvironment = (path: string): Record<string, Expr> => ({
  AYO_FLOW_NAME: ref('run', 'name'),
  AYO_FLOW_RUN_ID: ref('run', 'id'),
  AYO_FLOW_DIR: literal(dirname(path)),
});

export function reportUnknownStep(id: string, spot: Spot, ids: Iterable<string>): undefined {
  return spot.error('unknown-step', `There is no step "${id}".`, suggest(spot, id, ids) ?? 'Name a step of this flow.');
}
