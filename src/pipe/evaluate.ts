import type { Expr, Reference } from './expression.ts';
import { FUNCTIONS } from './functions.ts';
import type { Json } from './json.ts';

export type Lookup = (reference: Reference['ref']) => Json;

/** Values are never scanned again, so nothing that a lookup returns can change an expression. */
export function evaluate(expr: Expr, lookup: Lookup): Json {
  if ('literal' in expr) return expr.literal;
  if ('ref' in expr) return lookup(expr.ref);
  return FUNCTIONS[expr.call](expr.args.map((arg) => () => evaluate(arg, lookup)));
}
