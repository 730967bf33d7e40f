import * as z from 'zod';
import { LIMITS } from '../../../pipe/limits.ts';
import { OVERLAPS } from '../../../pipe/model.ts';
import { FILE_EVENTS } from '../../../pipe/triggers.ts';
import { agentSettings } from './agent.ts';
import { actions, attemptKeys, nodes, wiringKeys } from './node.ts';
import {
  budget,
  count,
  duration,
  environment,
  flag,
  json,
  jsonMap,
  name,
  names,
  optional,
  scalar,
  text,
} from './values.ts';

export const INPUT_TYPES = ['string', 'number', 'integer', 'boolean', 'object', 'array', 'file'] as const;

const valueKeys = {
  type: optional(text.meta({ examples: [...INPUT_TYPES] }), `One of ${INPUT_TYPES.join(', ')}. Default: any.`),
  description: optional(text, 'For people.'),
  required: optional(flag, 'Whether a run is refused without it. Default: false.'),
  choices: optional(z.array(json).min(1), 'The only values that it takes.'),
};

const input = z.object({
  ...valueKeys,
  default: optional(json, 'Its value when none is given.'),
  items: optional(z.object(valueKeys), 'For a list: what each entry must be.'),
  fields: optional(z.record(z.string(), z.object(valueKeys)), 'For an object: what these fields must be.'),
  message: optional(flag, 'Whether it receives MESSAGE, the text after the pipe on the command line.'),
});

const workspaceType = z.enum(['here', 'worktree', 'scratch', 'sandbox']);
const workspace = z.object({
  type: optional(workspaceType, 'Default: worktree.'),
  base: optional(name, 'The base branch, which a worktree is cut from. Default for that: HEAD.'),
  branch_prefix: optional(name, 'Puts the worktree on a new branch whose name starts with this.'),
  copy: optional(names, 'Files that git ignores, to be copied in.'),
  folder: optional(name, 'Holds the sandboxes. Default: .penstock/sandboxes.'),
  copy_to: optional(name, "Gets the files of the sandbox's outputs/ once the run has completed."),
  optional: optional(flag, 'Whether, outside a git repository, the run goes ahead without its worktree.'),
  pinned: optional(flag, 'Whether "run --workspace" is refused another type.'),
});

const trigger = z.object({
  name: optional(name, "Unique within the file. Default: the pipe's name and the trigger's kind."),
  cron: optional(name, 'A cron expression, such as "0 9 * * MON-FRI".'),
  timezone: optional(name, 'For cron: a time zone such as Europe/Oslo.'),
  every: optional(duration, 'An interval, such as 15m.'),
  overlap: optional(z.enum(OVERLAPS), 'For cron and every: what to do if the last run is still open. Default: skip.'),
  catch_up: optional(duration, 'For cron and every: how late a missed time still fires. Default: 1h.'),
  watch: optional(z.union([name, names.min(1)]), 'Globs of files to watch, relative to the project.'),
  exclude: optional(names, 'For watch: globs to leave out.'),
  events: optional(z.array(z.enum(FILE_EVENTS)).min(1), 'For watch. Default: create and modify.'),
  debounce: optional(duration, 'For watch: the quiet time before a run starts. Default: 2s.'),
  webhook: optional(name, 'The URL path to listen on, such as /deploy.'),
  secret_env: optional(name, 'For webhook: the environment variable that holds its secret.'),
  inputs: optional(jsonMap, 'The inputs of the runs that it starts.'),
  enabled: optional(flag, 'Default: true.'),
});

export const pipeSchema = z
  .object({
    name: name.describe('What the pipe is called by, and its workflow type in Temporal.'),
    description: optional(text, 'Shown in listings.'),
    version: optional(scalar, 'A label, with no effect.'),
    inputs: optional(z.record(z.string(), input), 'What a run is given, read as inputs.NAME.'),
    open_inputs: optional(flag, 'Whether inputs that are not declared pass through.'),
    nodes: nodes.describe('The work: a graph, or a state machine if any node has "next".'),
    ...wiringKeys,
    outputs: optional(jsonMap, "The run's result. Texts in it are templates."),
    default_model: optional(name, 'The model of agent nodes that name none.'),
    defaults: optional(
      z.object({ ...attemptKeys, ...agentSettings }),
      'For shell and agent work that sets none of its own.',
    ),
    workspace: optional(z.union([workspaceType, workspace]), 'Where nodes run. Default: here.'),
    env: optional(environment, 'Environment variables for every process. The values are templates.'),
    input_env: optional(name, 'A prefix. Each input is also the variable PREFIX + NAME, in upper case.'),
    hide_env: optional(names, 'Inherited variables that start with one of these are dropped.'),
    secrets: optional(names, 'Environment variables whose values are never shown.'),
    max_parallel: optional(count.max(LIMITS.parallel), 'Nodes at once. Default: 16.'),
    budget: optional(budget, 'The most that the run may spend.'),
    hooks: optional(
      z.object({
        on_complete: optional(actions, 'After the run has succeeded.'),
        on_error: optional(actions, 'After the run has failed.'),
      }),
      "What to do at the end. Hooks cannot change the run's status.",
    ),
    triggers: optional(z.array(trigger), 'What starts runs by itself.'),
    event_log: optional(name, "A folder in the project that gets each run's events.jsonl and node outputs."),
  })
  .meta({ title: 'Penstock pipe', description: 'A pipeline of AI agents and shell commands.' });

export type PipeDefinition = z.infer<typeof pipeSchema>;
export type TriggerDefinition = z.infer<typeof trigger>;

/** The schema for editors. It flags every unknown key except those that start with `x-`. */
export function toJsonSchema(): object {
  return z.toJSONSchema(pipeSchema, {
    target: 'draft-7',
    io: 'input',
    override: ({ jsonSchema }) => {
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (!jsonSchema.properties) return;
      jsonSchema.patternProperties = { '^(x-|\\$schema$)': {} };
      jsonSchema.additionalProperties = false;
    },
  });
}
