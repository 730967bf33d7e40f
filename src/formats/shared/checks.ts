// Output checks that several front ends add to their nodes.
import { call, type Expr, literal } from '../../pipe/expression.ts';
import type { JsonObject } from '../../pipe/json.ts';
import type { Check } from '../../pipe/model.ts';
import { schemaProblem } from './json-schema.ts';
import type { Spot } from './spot.ts';

export function schemaCheck(schema: JsonObject, spot: Spot): Check {
  const problem = schemaProblem(schema);
  if (problem) {
    const message = `This is not a valid JSON Schema: ${problem.message}.`;
    spot.at(...problem.path).error('invalid-schema', message, 'See json-schema.org for its keywords.');
  }
  return { kind: 'schema', schema };
}

/** For a placeholder that prints nothing when it has no value. `written` is how the file spells it. */
export const warnIfMissing = (value: Expr, written: string): Check => ({
  kind: 'assert',
  name: 'template',
  severity: 'warning',
  test: call('ne', call('type', value), literal('null')),
  failed: literal(`${written} had no value, and printed nothing.`),
});
