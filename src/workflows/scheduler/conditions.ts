import { evaluate } from '../../pipe/evaluate.ts';
import type { Reference } from '../../pipe/expression.ts';
import { isTruthy } from '../../pipe/functions.ts';
import { fieldAt, type Json } from '../../pipe/json.ts';
import type { Condition, Reads } from '../../pipe/plan.ts';
import { visibleItem, visibleIteration, visibleOutcome } from './bindings.ts';
import type { Run } from './run.ts';
import type { Frame, Settled } from './state.ts';

class NotInHistory extends Error {}

/** Decides a condition from what history holds. Undefined means that an activity must, which also words any error. */
export function decide(run: Run, scope: Frame[], condition: Condition, reads: Reads | undefined): boolean | undefined {
  if (condition === 'host') return undefined;

  function lookup([root, ...path]: Reference['ref']): Json {
    const [name = '', ...rest] = path;
    const member = reads?.nodes?.find(([id]) => id === name)?.[1];
    if (root === 'nodes' && member !== undefined) return readNode(visibleOutcome(scope, member), rest);
    if (root === 'index') return visibleItem(scope)?.index ?? null;
    if (root === 'loop' && name === 'iteration') return visibleIteration(scope)?.number ?? null;
    const inputsAreHere = scope.at(-1)?.pipe?.inputs === undefined && !run.prepared.storedInputs.includes(name);
    if (root === 'inputs' && name !== '' && inputsAreHere) return fieldAt(run.prepared.inputs, path);
    throw new NotInHistory();
  }

  try {
    return isTruthy(evaluate(condition, lookup));
  } catch {
    return undefined;
  }
}

function readNode(outcome: Settled | undefined, [field, ...path]: string[]): Json {
  if (field === 'status') return outcome?.status ?? 'pending';
  if (field === 'verdict') return outcome?.verdict ?? null;
  if (field === 'exit_code') return outcome?.exitCode ?? null;
  if (field === 'output' && outcome?.preview === undefined) return fieldAt(outcome?.value ?? null, path);
  throw new NotInHistory();
}
