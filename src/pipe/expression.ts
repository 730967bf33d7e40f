import type { FunctionName } from './functions.ts';
import type { Json } from './json.ts';

/** Conditions and templates as data. Every format parses its own syntax into this. */
export type Expr = Literal | Reference | Call;

export interface Literal {
  literal: Json;
}

/**
 * A path from one of these roots. What is missing reads as null, and a path may go on into JSON text.
 *
 * - `inputs`: those of the nearest pipe.
 * - `nodes.ID`: `status`, `output`, `file`, `stdout`, `stderr` (both untrimmed), `exit_code`, `error`, `verdict`,
 *   `comment` (of an approval), `conversation` (for an agent's `resume`). Sees the enclosing blocks of one pipe;
 *   in a state machine, the node's latest visit.
 * - `vars`: the variables that steps have set, shared by a whole pipe.
 * - `item`, `index` (from 0), `items`: of the nearest for-each or cursor.
 * - `loop`: `iteration` (from 1), `previous` (the last iteration, as a node), `nodes.ID` (its body's nodes).
 * - `run`: `id`, `name` (of the nearest pipe), `slug` (unique, safe as a file name), `started_at`, `project` (where the
 *   run was started), `workspace`, `artifacts`, `pipe_artifacts` (in it, one for each call of a sub-pipe), `state` (a
 *   folder kept across the project's runs), `progress_file`, `base_branch`, `sandbox` (its path), `sandbox_id`; in hooks also `status`,
 *   `error` and `outputs`.
 * - `node`: `id`, `attempt`, `feedback` (why the attempt before failed).
 * - `output`: the node's own result, in its checks, gate, `set` and `until`, and an approval's `output`.
 * - `env`: the run's environment.
 */
export interface Reference {
  ref: [root: Root, ...path: string[]];
}

export const ROOTS = [
  'inputs',
  'nodes',
  'vars',
  'item',
  'index',
  'items',
  'loop',
  'run',
  'node',
  'output',
  'env',
] as const;
export type Root = (typeof ROOTS)[number];

/** Operators are functions too, and a template is a call of `concat`. */
export interface Call {
  call: FunctionName;
  args: Expr[];
}

export const literal = (value: Json): Literal => ({ literal: value });
export const ref = (root: Root, ...path: string[]): Reference => ({ ref: [root, ...path] });
export const call = (name: FunctionName, ...args: Expr[]): Call => ({ call: name, args });

/** A template: its value is always text. */
export function text(...parts: (string | Expr)[]): Expr {
  if (parts.every((part) => typeof part === 'string')) return literal(parts.join(''));
  const args = parts.filter((part) => part !== '').map((part) => (typeof part === 'string' ? literal(part) : part));
  return { call: 'concat', args };
}

export function referencesIn(expr: Expr): Reference[] {
  if ('ref' in expr) return [expr];
  return 'call' in expr ? expr.args.flatMap(referencesIn) : [];
}
