import * as z from 'zod';
import { FAILURE_KINDS, isRetryable } from '../../../pipe/failure.ts';
import { LIMITS } from '../../../pipe/limits.ts';
import { TRIGGER_RULES } from '../../../pipe/model.ts';
import { RUNTIMES } from '../../shared/program/compile.ts';
import { agentKeys } from './agent.ts';
import {
  budget,
  condition,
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

const retry = z
  .object({
    attempts: count.max(LIMITS.iterations).describe('How often to try, the first time included.'),
    delay: optional(duration, 'The wait before the second attempt.'),
    backoff: optional(z.number().min(1), 'What each further wait is multiplied by. Default: 1.'),
    on: optional(z.array(z.enum(FAILURE_KINDS.filter(isRetryable))), 'The kinds of failure to retry. Default: all.'),
    on_text: optional(names, 'A failed script is retried only if the end of its output holds one of these.'),
    except_text: optional(names, 'A failed script is not retried if the end of its output holds one of these.'),
  })
  .meta({ id: 'retry' });

export const attemptKeys = {
  timeout: optional(duration, 'For each attempt: seconds, a duration such as 10m, or "none". Default: 30m for work.'),
  retry: optional(z.union([count.max(LIMITS.iterations), retry]), 'The number of attempts, or a map that says more.'),
};

const stepKeys = {
  bash: optional(scalar, 'A shell script. Placeholders reach it as data, never as code.'),
  prompt: optional(text, 'What to ask an agent. A template.'),
  command: optional(name, 'The name of a file commands/NAME.md that holds the prompt.'),
};

const webhook = z.object({
  url: name.describe('A template.'),
  fields: optional(jsonMap, 'Laid over what is posted. Texts in it are templates.'),
});

const notify = z.object({
  channel: name.describe('slack:#room, email:ADDRESS, pagerduty:NAME or agent:NAME. A template.'),
  message: optional(text, 'A template. Default: how the run ended.'),
});

const actionKeys = {
  ...stepKeys,
  notify: optional(z.union([name, notify]), 'Sends a message to a channel.'),
  webhook: optional(z.union([name, webhook]), "Posts the run's state as JSON to this URL. A template."),
  when: optional(condition, 'A condition. If it is false, this is skipped.'),
  env: optional(environment, 'More environment variables. The values are templates.'),
  shell: optional(z.enum(['bash', 'sh']), 'The shell of its scripts. Default: bash.'),
  cwd: optional(name, 'The folder that its scripts run in, relative to the workspace. A template.'),
  ...attemptKeys,
};

const action = z
  .object({ ...actionKeys, model: agentKeys.model, allowed_tools: agentKeys.allowed_tools })
  .meta({ id: 'action' });
export const actions = z.union([z.array(action), action]);

const moveKeys = {
  goto: optional(name, 'A node of the same list, "end", "advance" (to the cursor\'s next item) or "fail".'),
  fail: optional(name, 'Fails with this message.'),
  do: optional(actions, 'What to do before moving. A failure here is only a warning.'),
  limit: optional(count, 'How often in a row this route may be taken.'),
};
const move = z.object(moveKeys).meta({ id: 'move' });
const route = z
  .object({ when: optional(condition, 'A condition. Default: always.'), ...moveKeys })
  .meta({ id: 'route' });

const check = z.object({
  name: optional(name, 'What the feedback calls it.'),
  assert: optional(condition, 'A condition, which may read "output".'),
  message: optional(text, 'The feedback when "assert" is false. A template.'),
  severity: optional(z.enum(['error', 'warning']), 'For "assert". A warning fails nothing. Default: error.'),
  bash: optional(scalar, 'Gets the output on stdin. Exit status 0 passes, and what it prints is the feedback.'),
});

const gate = z.object({
  name: optional(name, 'Without "bash", the hook gates/NAME.sh.'),
  bash: optional(scalar, 'Gets the output on stdin. Exit status 0 passes.'),
  timeout: optional(duration, 'Default: 60s.'),
});

const approval = z.object({
  message: name.describe('The question. A template.'),
  deadline: optional(duration, 'How long to wait before failing. Default: for ever.'),
  decisions: optional(names, 'Answers besides "approve" and "reject".'),
  on_reject: optional(z.enum(['fail', 'cancel', 'continue']), 'Default: fail, or continue if "next" routes it.'),
  output: optional(json, 'The output, made from output.decision and output.comment. Default: the comment.'),
});

export const wiringKeys = {
  fail_fast: optional(
    z.union([flag, z.enum(['drain', 'abort'])]),
    'After a failure start nothing more (drain), and also stop what runs (abort, or true).',
  ),
  skips_pass: optional(flag, 'Whether a skipped dependency counts as a success. By default skips spread.'),
  blocked_is_skip: optional(flag, 'Whether trigger rules see a blocked dependency as skipped rather than failed.'),
  layered: optional(flag, 'Whether a node also waits for every node that is nearer to the roots.'),
  result: optional(
    z.union([name, names]),
    'The node whose output is that of the list; of several, the first completed.',
  ),
};

const loopKeys = {
  ...stepKeys,
  ...wiringKeys,
  until: optional(text, 'A word that ends the loop when it is alone on a line, or a ${{ condition }}.'),
  until_match: optional(z.enum(['line', 'loose']), '"loose" also finds the word inside tags and at the very end.'),
  until_bash: optional(scalar, 'A script that ends the loop with exit status 0.'),
  until_timeout: optional(duration, 'For until_bash. Default: 30m.'),
  max_iterations: z.int().min(0).describe('From 1 to 1000. Using them all fails the node.'),
  fresh_context: optional(flag, 'Whether each iteration starts a new conversation. Default: false.'),
};

const nodeKeys = {
  id: name.meta({ type: ['string', 'number'], description: 'Unique within the file.' }),
  description: optional(text, 'For people.'),
  depends_on: optional(z.array(scalar), 'Nodes of the same list to wait for. A reference to a node adds it.'),
  trigger_rule: optional(z.enum(TRIGGER_RULES), 'How its dependencies must have ended. Default: all_success.'),
  ...actionKeys,
  script: optional(text, 'JavaScript or Python, as "runtime" says. Placeholders reach it as data, never as code.'),
  runtime: optional(z.enum(RUNTIMES), 'What runs "script".'),
  deps: optional(names, 'Packages that the runtime "uv" provides to the script.'),
  approval: optional(z.union([name, approval]), 'Waits for a person to answer this question.'),
  cancel: optional(name, 'Cancels the run, for this reason. A template.'),
  pipe: optional(name, 'Runs another pipe, by name or by its path from this file.'),
  with: optional(jsonMap, "The other pipe's inputs. Texts in it are templates."),
  isolated: optional(flag, 'Whether the other pipe gets a worktree of its own.'),
  ...wiringKeys,

  for_each: optional(z.union([name, z.array(json)]), 'A list. The node runs once for each "item" in it.'),
  max_parallel: optional(count.max(LIMITS.parallel), 'Items at once. Default: 1.'),
  on_item_error: optional(z.enum(['fail', 'continue']), 'With "continue", a failed item fails nothing.'),
  failed_item: optional(json, "What stands in a failed item's place, made from output.error. Default: null."),

  next: optional(
    z.union([name, z.array(route), z.record(z.string(), z.union([name, move]))]),
    'Makes the list a state machine: a node id, a map from verdict (or "default") to target, or a list of routes.',
  ),
  verdicts: optional(names, 'Words to look for in the output. The one found is nodes.ID.verdict.'),
  max_visits: optional(count, 'How often it may run, for each item of a cursor. Default: 50.'),
  cursor: optional(
    z.object({
      over: z.union([name, z.array(json)]).describe('The list, read when the node is first reached.'),
      done: optional(name, 'Where to go after the last item. Default: end.'),
    }),
    'Makes the node the head of a walk over a list. "next: advance" moves on.',
  ),

  output_schema: optional(jsonMap, 'A JSON Schema that the output must fit.'),
  checks: optional(z.array(check), 'Tests of the output. The next attempt is told which failed.'),
  gate: optional(z.union([text, gate]), 'A script that must pass after the work: the name of a hook, or a map.'),
  continue_on_error: optional(
    z.union([flag, z.literal('defer')]),
    'Goes on after a failure. With "defer" the run still fails in the end.',
  ),
  budget: optional(budget, 'The most that this node may spend.'),
  set: optional(jsonMap, 'Variables to set once it has succeeded, read as vars.NAME. Texts in it are templates.'),
  output_as: optional(json, 'Takes the place of the output, which it may read. Texts in it are templates.'),
  save_as: optional(name, 'Where to keep a copy of the output. A template.'),
  always_run: optional(flag, 'Whether "retry" runs it again although it had completed.'),
  ...agentKeys,
};

type Definition<Keys extends z.ZodRawShape> = z.infer<z.ZodObject<Keys>>;

export interface WiringDefinition extends Definition<typeof wiringKeys> {
  nodes?: NodeDefinition[];
}
export interface LoopDefinition extends Definition<typeof loopKeys>, WiringDefinition {}
export interface NodeDefinition extends Definition<typeof nodeKeys>, WiringDefinition {
  loop?: LoopDefinition;
}
export type ActionsDefinition = z.infer<typeof actions>;
export type RouteDefinition = z.infer<typeof route>;

export const nodes: z.ZodType<NodeDefinition[]> = z.lazy(() => nodeList);

const loop = z.object({ ...loopKeys, nodes: optional(nodes, 'A body of several nodes.') });
const nodeList = z.array(
  z
    .object({
      ...nodeKeys,
      loop: optional(loop, 'Repeats a step, or several nodes, until a test passes.'),
      nodes: optional(nodes, 'A group of nodes that acts as one.'),
    })
    .meta({ id: 'node' }),
);
