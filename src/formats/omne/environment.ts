import { type Expr, literal, ref } from '../../pipe/expression.ts';

/** Inherited ones could pose as inputs that were not given. */
export const INPUT_PREFIX = 'OMNE_INPUT_';

/** The variables that every process of an omne pipe gets. */
export function omneEnvironment(inputs: readonly string[], root: string): Record<string, Expr> {
  return {
    ...Object.fromEntries(inputs.map((name) => [INPUT_PREFIX + name.toUpperCase(), ref('inputs', name)])),
    OMNE_RUN_ID: ref('run', 'slug'),
    OMNE_NODE_ID: ref('node', 'id'),
    OMNE_VOLUME_ROOT: literal(root),
  };
}
