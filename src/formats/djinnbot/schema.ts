import * as z from 'zod';
import type { JsonObject } from '../../pipe/json.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';

const name = z.string().min(1);
const names = z.array(name);
const retries = z.int().min(0);
const seconds = z.number().min(0);

/** What a step may set, and `defaults` may set for all. */
const settings = z.object({
  model: name.optional(),
  maxRetries: retries.optional(),
  timeout: seconds.optional(),
  timeoutSeconds: seconds.optional(),
  maxTurns: z.int().min(1).optional(),
  maxOutputTokens: z.int().min(1).optional(),
  temperature: z.number().min(0).optional(),
  /** Penstock's own. DjinnBot drops keys that it does not know. */
  max_visits: z.int().min(1).optional(),
});

const agent = z.object({
  id: name,
  name: z.string(),
  persona: z.string().optional(),
  model: name.optional(),
  tools: names.optional(),
});

const action = z.object({
  goto: name.optional(),
  continueLoop: z.boolean().optional(),
  notify: z.object({ agent: name, message: z.string() }).optional(),
  retry: z.boolean().optional(),
  maxRetries: retries.optional(),
});

const step = z.object({
  id: name,
  agent: name,
  input: z.string(),
  description: z.string().optional(),
  type: z.enum(['standard', 'loop']).optional(),
  outputs: names.default([]),
  onComplete: name.optional(),
  onResult: z.record(z.string(), action).default({}),
  loop: z.object({ over: name, onEachComplete: name.optional(), onAllComplete: name.optional() }).optional(),
  dependsOn: names.optional(),
  outputSchema: z
    .object({
      name,
      strict: z.boolean().default(true),
      schema: z.record(z.string(), z.unknown()).transform((schema) => schema as JsonObject),
    })
    .optional(),
  outputMethod: z.enum(['response_format', 'tool_use']).optional(),
  ...settings.shape,
});

const pipeline = z.object({
  id: name,
  name: z.string(),
  version: z.string(),
  description: z.string().optional(),
  defaults: settings.extend({ tools: names.optional() }).default({}),
  agents: z.array(agent),
  steps: z.array(step),
});

export type Pipeline = z.infer<typeof pipeline>;
export type Agent = z.infer<typeof agent>;
export type Step = z.infer<typeof step>;
export type Action = z.infer<typeof action>;

export const read = (root: Spot): Pipeline | undefined => checkShape(pipeline, root);
