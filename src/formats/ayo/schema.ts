// ayo has two YAML schemas: the published one, whose steps have a `name`, and version 1, whose steps have a `type`.
import * as z from 'zod';
import { isObject, type Json } from '../../pipe/json.ts';
import { FILE_EVENTS } from '../../pipe/triggers.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';

const name = z.string().min(1);
const names = z.array(name);
const text = z.string().optional();
const json = z.custom<Json>();
const variables = z.record(z.string(), z.string()).default({});
const inputType = z.enum(['string', 'number', 'integer', 'boolean', 'object', 'array']);

const parameter = z.object({
  type: inputType.optional(),
  required: z.boolean().optional(),
  default: json.optional(),
  description: text,
});

/** The part of JSON Schema that flows use. */
export interface Shape extends Omit<z.infer<typeof parameter>, 'required'> {
  required?: boolean | string[];
  enum?: Json[];
  items?: Shape;
  properties?: Record<string, Shape>;
}

const shape: z.ZodType<Shape> = z.lazy(() =>
  parameter.extend({
    required: z.union([z.boolean(), names]).optional(),
    enum: z.array(json).min(1).optional(),
    items: shape.optional(),
    properties: z.record(z.string(), shape).optional(),
  }),
);

const hook = z.object({ notify: names.default([]), webhook: name.optional(), run: name.optional() });

const publishedStep = z.object({
  name,
  agent: name,
  prompt: name,
  depends_on: names.default([]),
  parallel: z.boolean().optional(),
  timeout: text,
  retries: z.int().min(0).default(0),
  retry_delay: text,
  condition: text,
  on_error: z.enum(['fail', 'continue', 'retry']).optional(),
  skills: names.default([]),
  context: z.object({ files: names.optional(), memory: names.optional() }).default({}),
});

const published = z.object({
  name,
  description: text,
  version: text,
  inputs: z.array(parameter.extend({ name })).default([]),
  input: shape.optional(),
  outputs: z.array(z.object({ name, from: name, field: name.optional() })).optional(),
  output: z.record(z.string(), z.string()).optional(),
  steps: z.array(publishedStep),
  on_complete: hook.optional(),
  on_error: hook.optional(),
});

const typedStep = z.object({
  id: name,
  type: z.enum(['shell', 'agent', 'squad']),
  description: text,
  depends_on: names.default([]),
  when: text,
  timeout: text,
  continue_on_error: z.boolean().optional(),
  run: text,
  env: variables,
  workdir: text,
  agent: text,
  prompt: text,
  context: text,
  input: text,
  squad: text,
  output_schema: json.optional(),
});

const trigger = z.object({
  id: name.optional(),
  type: z.enum(['cron', 'watch']),
  params: z.record(z.string(), json).optional(),
  enabled: z.boolean().default(true),
  runs_before_permanent: z.int().min(0).optional(),
  schedule: name.optional(),
  path: name.optional(),
  patterns: names.default([]),
  recursive: z.boolean().optional(),
  events: z.array(z.enum(FILE_EVENTS)).default([]),
  debounce: text,
  exclude: names.default([]),
});

const versionOne = z.object({
  version: z.literal(1),
  name,
  description: text,
  created_by: text,
  created_at: text,
  params: z.record(z.string(), parameter).default({}),
  input: shape.optional(),
  output: json.optional(),
  env: variables,
  steps: z.array(typedStep),
  triggers: z.array(trigger).optional(),
});

export type PublishedFlow = z.infer<typeof published>;
export type PublishedStep = z.infer<typeof publishedStep>;
export type Hook = z.infer<typeof hook>;
export type TypedFlow = z.infer<typeof versionOne>;
export type TypedStep = z.infer<typeof typedStep>;
export type TriggerEntry = z.infer<typeof trigger>;
export type Flow = { schema: 'published'; flow: PublishedFlow } | { schema: 'typed'; flow: TypedFlow };

export function read(root: Spot): Flow | undefined {
  const steps = root.at('steps').value;
  const kinds = (Array.isArray(steps) ? steps : []).map(schemaOf);
  const schema = kinds.find(Boolean) ?? (root.at('version').value === 1 ? 'typed' : 'published');
  const stray = kinds.findIndex((kind) => kind !== undefined && kind !== schema);
  if (stray >= 0) {
    const fix = 'Give every step "id" and "type", or every step "name" and neither of those.';
    return root.at('steps', stray).error('mixed-schemas', "The steps mix ayo's two schemas.", fix);
  }
  if (schema === 'typed') {
    const flow = checkShape(versionOne, root);
    return flow && { schema, flow };
  }
  const flow = checkShape(published, root);
  return flow && { schema, flow };
}

function schemaOf(step: Json): Flow['schema'] | undefined {
  if (!isObject(step)) return undefined;
  if ('type' in step) return 'typed';
  if ('name' in step) return 'published';
  return 'id' in step ? 'typed' : undefined;
}
