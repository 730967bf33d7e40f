import * as z from 'zod';
import { isError } from '../shared/diagnostic.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';

const count = z.int().min(0);
const texts = z.array(z.string()).default([]);

const input = z.object({ type: z.string(), required: z.boolean().default(false), default: z.string().optional() });

const loop = z.object({
  prompt: z.string().optional(),
  command: z.string().optional(),
  until: z.string(),
  max_iterations: count,
  fresh_context: z.boolean().default(false),
});

const node = z.object({
  id: z.string(),
  bash: z.string().optional(),
  prompt: z.string().optional(),
  command: z.string().optional(),
  loop: loop.optional(),
  depends_on: texts,
  trigger_rule: z.enum(['all_success', 'one_success']).optional(),
  model: z.string().optional(),
  allowed_tools: texts,
  gate: z.string().optional(),
  timeout: count.optional(),
});

const pipe = z.object({
  name: z.string(),
  version: count.max(2 ** 32 - 1),
  default_model: z.string().optional(),
  inputs: z.record(z.string(), input).default({}),
  nodes: z.array(node),
});

export type OmnePipe = z.infer<typeof pipe>;
export type OmneNode = z.infer<typeof node>;
export type OmneLoop = z.infer<typeof loop>;

const KNOWN_KEYS = new Set([pipe, node, loop, input].flatMap((schema) => Object.keys(schema.shape)));

/** As in omne, a wrong type is a parse error, and hides the problems of later layers. */
export function read(root: Spot): OmnePipe | undefined {
  const mayRepeat = (path: string[]): boolean =>
    (path.length === 2 && path[0] === 'inputs') || !KNOWN_KEYS.has(path.at(-1) ?? '');
  const definition = checkShape(pipe, root, { code: 'yaml', mayRepeat });
  const nodes = definition?.nodes.map((_, index) => root.at('nodes', index)) ?? [];
  // A version has no effect, so `1.0` passes there.
  for (const spot of nodes.flatMap((one) => [one.at('timeout'), one.at('loop', 'max_iterations')])) {
    if (Number.isInteger(spot.value) && spot.tree?.written?.includes('.')) {
      spot.error('yaml', `A whole number is needed, but this is ${spot.tree.written}.`, `Write ${spot.value}.`);
    }
  }
  for (const spot of nodes.flatMap((one) => [one.at('depends_on'), one.at('allowed_tools')])) {
    if (spot.value === null && spot.tree?.written)
      spot.error('yaml', 'A list is needed, but this is null.', 'Write [].');
  }
  return root.file.diagnostics.some(isError) ? undefined : definition;
}
