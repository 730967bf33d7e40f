// Small values that a pipe and its nodes write in the same way.
import type { Expr } from '../../pipe/expression.ts';
import type { Budget, Retry } from '../../pipe/model.ts';
import { parseDuration } from '../shared/duration.ts';
import { keysGiven } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import type { NodeDefinition } from './schema/node.ts';
import type { BudgetDefinition } from './schema/values.ts';
import type { Scope } from './scope.ts';
import { recordOf } from './templates.ts';

export function durationOf(written: string | undefined, spot: Spot): number | undefined {
  if (written === undefined) return undefined;
  const fix = 'Write seconds, or numbers with the units ms, s, m, h, d or w, as in 1h30m.';
  return parseDuration(written) ?? spot.error('invalid-duration', `"${written}" is not a duration.`, fix);
}

export function timeoutOf(written: string | undefined, spot: Spot, otherwise?: number): number | undefined {
  return written === 'none' ? undefined : (durationOf(written, spot) ?? otherwise);
}

export function retryOf(retry: NodeDefinition['retry'], spot: Spot): Retry | undefined {
  if (typeof retry !== 'object') return retry === undefined ? undefined : { attempts: retry };
  const { attempts, delay, backoff, on, on_text: onText, except_text: exceptText } = retry;
  return { attempts, delayMs: durationOf(delay, spot.at('delay')), backoff, only: on, onText, exceptText };
}

export const budgetOf = (budget: BudgetDefinition | undefined, spot: Spot): Budget | undefined =>
  budget && { usd: budget.usd, tokens: budget.tokens, timeMs: durationOf(budget.time, spot.at('time')) };

export function checkVariableName(name: string, spot: Spot): void {
  if (/^[A-Za-z_]\w*$/.test(name)) return;
  const fix = 'Give a name made of letters, digits and "_".';
  spot.error('invalid-value', 'This cannot be the name of an environment variable.', fix);
}

export function environmentOf(env: NodeDefinition['env'], spot: Spot, scope: Scope): Record<string, Expr> | undefined {
  for (const name of Object.keys(env ?? {})) checkVariableName(name, spot.at(name).key);
  return recordOf(env, spot, scope);
}

/** Reports those of these keys that are there, as they would have no effect. */
export function refuseKeys(spot: Spot, keys: readonly string[], belongsTo: string): void {
  for (const key of keysGiven(spot, keys)) {
    spot.at(key).key.error('misplaced-key', `"${key}" has no effect here: it belongs to ${belongsTo}.`, 'Remove it.');
  }
}

/** The one of these keys that is there. None or several are reported. */
export function oneKeyOf<Key extends string>(spot: Spot, keys: readonly Key[]): Key | undefined {
  const [key, second] = keysGiven(spot, keys);
  if (key === undefined) spot.error('missing-key', `One of ${keys.join(', ')} is needed here.`, 'Add one.');
  if (second) spot.at(second).key.error('misplaced-key', `"${key}" and "${second}" exclude each other.`, 'Keep one.');
  return key;
}
