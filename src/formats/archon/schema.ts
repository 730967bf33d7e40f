import * as z from 'zod';
import type { Json } from '../../pipe/json.ts';
import { LIMITS } from '../../pipe/limits.ts';
import { TRIGGER_RULES } from '../../pipe/model.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';

const text = z.string().optional();
const word = z.string().trim().min(1);
const words = z.array(word).optional();
const flag = z.boolean().optional();
const amount = z.number().positive().optional();
const json = z.custom<Json>();
const map = z.record(z.string(), json).optional();

export const provider = z.enum(['claude', 'codex', 'opencode', 'pi', 'copilot']);
export const effort = z.enum(['minimal', 'low', 'medium', 'high', 'xhigh', 'max']);
export const webSearchMode = z.enum(['disabled', 'cached', 'live']);
const thinkingType = z.enum(['adaptive', 'enabled', 'disabled']);

/** What a workflow may set for all of its agents. */
const agentDefaults = {
  provider: provider.optional(),
  model: word.optional(),
  effort: effort.optional(),
  thinking: z
    .union([thinkingType, z.object({ type: thinkingType, budgetTokens: z.int().positive().optional() })])
    .optional(),
  fallbackModel: word.optional(),
  betas: words,
  sandbox: map,
};

const hook = z.object({ matcher: text, response: z.record(z.string(), json), timeout: amount });

const agentKeys = {
  ...agentDefaults,
  idle_timeout: amount,
  context: z.union([z.enum(['fresh', 'shared']), z.object({ resume: word })]).optional(),
  output_format: map,
  allowed_tools: words,
  denied_tools: words,
  maxBudgetUsd: amount,
  systemPrompt: text,
  mcp: word.optional(),
  skills: words,
  settingSources: z.array(z.enum(['project', 'user', 'local'])).optional(),
  hooks: z.record(z.string(), z.array(hook)).optional(),
  agents: map,
  pi: map,
  persist_session: flag,
};
export const AGENT_KEYS = Object.keys(agentKeys);

const loopControl = z.object({
  max_iterations: z.int(),
  until: text,
  until_bash: text,
  fresh_context: flag,
  interactive: flag,
  gate_message: text,
  signal_completes: flag,
});

const approval = z.object({
  message: word,
  capture_response: flag,
  on_reject: z.object({ prompt: word, max_attempts: z.int().min(1).max(10).default(3) }).optional(),
  decisions: z.array(z.object({ id: word, label: text })).optional(),
});

const retry = z.object({
  max_attempts: z.int().min(1).max(5),
  delay_ms: z.number().min(1000).max(60_000).optional(),
  on_error: z.enum(['transient', 'all']).optional(),
});

const fanOut = z.object({
  items: word,
  as: word.optional(),
  max_parallel: z.int().min(1).max(LIMITS.parallel).default(5),
  join: z.enum(['all_done', 'all_success']).default('all_done'),
});

const plainNode = z.object({
  id: word,
  description: text,
  depends_on: words,
  trigger_rule: z.enum(TRIGGER_RULES).optional(),
  when: text,
  always_run: flag,
  output_type: word.optional(),
  timeout: amount,
  retry: retry.optional(),
  with: map,

  prompt: text,
  command: text,
  bash: text,
  script: text,
  runtime: z.enum(['bun', 'uv']).optional(),
  deps: words,
  loop: loopControl.extend({ prompt: text, command: text, until_field: text }).optional(),
  approval: approval.optional(),
  cancel: text,
  include: text,
  workflow: text,
  input: text,
  isolation: z.enum(['inherit', 'worktree']).optional(),
  fan_out: fanOut.optional(),
  ...agentKeys,
});

export type LoopControl = z.infer<typeof loopControl>;
export type Approval = z.infer<typeof approval>;
export interface ArchonNode extends z.infer<typeof plainNode> {
  loop_group?: LoopControl & { nodes: ArchonNode[] };
}

const nodes: z.ZodType<ArchonNode[]> = z.lazy(() => nodeList);
const nodeList = z.array(plainNode.extend({ loop_group: loopControl.extend({ nodes }).optional() }));

const workflow = z.object({
  name: word,
  description: word,
  nodes,
  ...agentDefaults,
  modelReasoningEffort: effort.optional(),
  webSearchMode: webSearchMode.optional(),
  interactive: flag,
  worktree: z.object({ enabled: flag }).optional(),
  mutates_checkout: flag,
  inputs: z.record(z.string(), z.object({ required: flag, default: json.optional(), description: text })).optional(),
  returns: word.optional(),
  outcome_field: word.optional(),
  persist_sessions: flag,
  evidence_policy: z.object({ required: flag }).optional(),
  tags: words,
  requires: z.array(z.enum(['github'])).optional(),
  container: z.object({ enabled: flag, write_back: json.optional() }).optional(),
});

export type Workflow = z.infer<typeof workflow>;
export type Provider = z.infer<typeof provider>;

/** A bad value under any other top-level key is ignored. */
const STRICT_KEYS: PropertyKey[] = [
  'name',
  'description',
  'nodes',
  'provider',
  'returns',
  'outcome_field',
  'evidence_policy',
];

export function read(root: Spot): Workflow | undefined {
  const older = ['steps', 'loop'].find((key) => root.at(key).value !== undefined);
  if (older && root.at('nodes').value === undefined) {
    const fix = `Put the work under "nodes", each with an "id"${older === 'steps' ? ', and order them with "depends_on"' : ''}.`;
    return root.at(older).key.error('older-form', `Archon no longer reads a top-level "${older}".`, fix);
  }
  return checkShape(workflow, root, { tolerates: ([key]) => key !== undefined && !STRICT_KEYS.includes(key) });
}
