// The shape of a `NAME.test.yaml` file.
import * as z from 'zod';
import type { Json } from '../../pipe/json.ts';
import { parseDuration } from '../shared/duration.ts';

const json = z.custom<Json>(() => true);
const values = z.record(z.string(), json);
const texts = z.record(z.string(), z.string());

const reply = z.union([
  z.string(),
  z.object({
    text: z.string().optional(),
    outputs: values.optional(),
    files: texts.optional(),
    write: json.optional(),
    error: z.string().optional(),
    decision: z.string().optional(),
  }),
]);

const nodeStatus = z.enum(['completed', 'failed', 'skipped', 'blocked', 'cancelled', 'pending']);

const nodeExpectation = z.object({
  status: nodeStatus.optional(),
  output: json.optional(),
  error: json.optional(),
  prompt: json.optional(),
  attempts: z.number().int().min(1).optional(),
  calls: z.number().int().min(0).optional(),
});

export const expectation = z.object({
  status: z.enum(['completed', 'failed', 'cancelled', 'refused']).optional(),
  error: json.optional(),
  route: z.array(z.union([z.string(), z.array(z.string())])).optional(),
  nodes: z.record(z.string(), z.union([nodeStatus, nodeExpectation])).optional(),
  outputs: values.optional(),
  files: values.optional(),
  sent: z.array(z.object({ to: json.optional(), message: json.optional() })).optional(),
});

/** What a case may set, and the file may set for all of its cases. */
export const settings = z.object({
  inputs: values.optional(),
  message: z.string().optional(),
  file: z.string().optional(),
  env: texts.optional(),
  inherit_env: z.array(z.string()).optional(),
  fixture: z.string().optional(),
  files: texts.optional(),
  programs: texts.optional(),
  git: z.boolean().optional(),
  setup: z.string().optional(),
  in_place: z.boolean().optional(),
  send: z.boolean().optional(),
  timeout: z
    .string()
    .refine((text) => (parseDuration(text) ?? 0) > 0, 'It must be a duration, such as 30s or 5m.')
    .optional(),
  replies: z.record(z.string(), z.array(reply).min(1)).optional(),
  expect: expectation.optional(),
});

export const testFile = settings.extend({
  pipe: z.string().optional(),
  format: z.string().optional(),
  cases: z
    .array(settings.extend({ name: z.string() }))
    .min(1)
    .optional(),
});
