import * as z from 'zod';
import { findFrontMatter } from '../shared/front-matter.ts';
import { isMarkdown } from '../shared/paths.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';
import { hasOutputsMap } from './format.ts';

const text = z.string().optional();
const texts = z.array(z.string().min(1));
const minimum = z.number().optional();

export const criteria = z.looseObject({
  required_fields: texts.optional(),
  min_quotes: minimum,
  min_key_points: minimum,
  min_outline_sections: minimum,
  has_hooks: z.boolean().optional(),
});

// What a step requires is optional here, so that its absence is reported in Looplia's words, beside all else.
const step = z.object({
  id: text,
  skill: text,
  mission: text,
  input: z.union([z.string(), texts]).optional(),
  output: text,
  needs: texts.default([]),
  model: text,
  validate: criteria.optional(),
  final: z.boolean().default(false),
  run: z.unknown().optional(),
});

const input = z.object({
  name: z.string(),
  required: z.boolean().default(true),
  description: text,
  type: z.unknown().optional(),
});

const workflow = z.object({
  name: text,
  version: text,
  description: text,
  inputs: z.array(input).default([]),
  skills: texts.default([]),
  steps: z.array(step).default([]),
});

export type Workflow = z.infer<typeof workflow>;
export type Step = z.infer<typeof step>;
export type Criteria = z.infer<typeof criteria>;

export function read(root: Spot): Workflow | undefined {
  const hasFences = isMarkdown(root.file.path) || typeof findFrontMatter(root.file.text) === 'object';
  if (!hasFences) {
    const fix = 'Put a "---" line before the YAML and one after it, and end the file\'s name in .md.';
    root.atOffset(0).error('missing-frontmatter', 'A Looplia workflow is Markdown with front matter.', fix);
  }
  if (root.at('steps').value === undefined && hasOutputsMap(root.value ?? null)) {
    const fix = 'Make each output a step, with "id", "skill", "mission", "input" and "output".';
    return root.at('outputs').key.error('empty-nodes', "The workflow has no steps: this is Looplia 0.5's layout.", fix);
  }
  return checkShape(workflow, root, { synonyms: { depends_on: 'needs', prompt: 'mission', inputs: 'input' } });
}
