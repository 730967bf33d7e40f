// The parts of `.archon/config.yaml` that bear on a run.
import { join } from 'node:path';
import * as z from 'zod';
import { isObject, type JsonObject } from '../../pipe/json.ts';
import { readDocument } from '../shared/files.ts';
import type { Context } from '../shared/format.ts';
import { isFile } from '../shared/paths.ts';
import { checkShape } from '../shared/shape.ts';
import { rootsOf } from './folders.ts';
import { effort, provider, webSearchMode } from './schema.ts';

const text = z.string().optional();
const preset = z.object({ provider, model: text, effort: effort.optional() });

const config = z.object({
  assistant: provider.optional(),
  defaultAssistant: provider.optional(),
  assistants: z
    .record(
      z.string(),
      z.object({
        model: text,
        modelReasoningEffort: effort.optional(),
        webSearchMode: webSearchMode.optional(),
        settingSources: z.array(z.string()).optional(),
      }),
    )
    .optional(),
  tiers: z.record(z.string(), preset).optional(),
  aliases: z.record(z.string(), preset).optional(),
  commands: z.object({ folder: text }).optional(),
  docs: z.object({ path: text }).optional(),
  worktree: z.object({ baseBranch: text, copyFiles: z.array(z.string()).optional(), path: text }).optional(),
  env: z.record(z.string(), z.string()).optional(),
});

export type Config = z.infer<typeof config>;

/** The project's settings over the user's, key by key. */
export function readConfig({ source, place, root, resolve }: Context): Config {
  const paths = resolve ? rootsOf(source.path, place).map((folder) => join(folder, '.archon', 'config.yaml')) : [];
  const layers = paths.filter(isFile).flatMap((path) => {
    const document = readDocument(path, root);
    const layer = document?.value
      ? checkShape(config, document, { unknownKeys: 'ignore', tolerates: () => true })
      : undefined;
    return layer ? [layer as JsonObject] : [];
  });
  return layers.reduceRight((weaker, stronger) => merge(weaker, stronger, 2), {}) as Config;
}

function merge(weaker: JsonObject, stronger: JsonObject, depth: number): JsonObject {
  const entries = Object.entries(stronger).map(([key, value]) => {
    const other = weaker[key];
    // A tier or an alias is replaced whole: its model may mean nothing to another provider.
    const below = key === 'tiers' || key === 'aliases' ? 0 : depth - 1;
    return [key, depth > 0 && isObject(value) && isObject(other) ? merge(other, value, below) : value];
  });
  return { ...weaker, ...Object.fromEntries(entries) };
}
