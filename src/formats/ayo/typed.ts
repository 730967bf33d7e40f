// The version-1 schema: shell and agent steps, run level by level, with triggers.
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import type { Node, Pipe } from '../../pipe/model.ts';
import { objectOf } from '../shared/expressions.ts';
import type { Context } from '../shared/format.ts';
import { checkUniqueIds } from '../shared/graph-checks.ts';
import { keysGiven } from '../shared/node-checks.ts';
import { compileScript } from '../shared/shell/compile.ts';
import type { Spot } from '../shared/spot.ts';
import { asText } from '../shared/template.ts';
import { Agents } from './agents.ts';
import { durationOf } from './duration.ts';
import { declare, distinctInputs, propertiesOf } from './inputs.ts';
import type { TypedFlow, TypedStep } from './schema.ts';
import { triggersOf } from './triggers.ts';
import { earlierStep, fieldsOf, type TypedScope, typedTemplateOf } from './typed-scope.ts';
import { flowEnvironment, statusOf } from './values.ts';

const TIMEOUT_MS = { shell: 300_000, agent: 600_000 };
const SKIPPING = literal(['', 'false', '0', 'no', 'skip']);

type Doing = Pick<Node, 'work' | 'checks'>;

export function compileTyped(flow: TypedFlow, context: Context): Omit<Pipe, 'name' | 'source'> {
  const { root, source, place } = context;
  const inputs = distinctInputs([
    ...Object.entries(flow.params).map(([name, param]) => declare(name, param, root.at('params', name))),
    ...propertiesOf(flow.input, root.at('input')),
  ]);
  const ids = new Set(flow.steps.map(({ id }) => id));
  const start: TypedScope = { inputs, ids, env: flowEnvironment(source.path), earlier: new Map() };
  const own = variablesOf(flow.env, root.at('env'), (value, spot) => asText(typedTemplateOf(value, spot, start)));
  const scope = { ...start, env: { ...start.env, ...own } };

  checkUniqueIds(flow.steps.map(({ id }, index) => ({ id, spot: root.at('steps', index, 'id') })));
  const agents = new Agents(context);
  const nodes = flow.steps.map((step, index) => {
    const node = nodeOf(step, root.at('steps', index), scope, agents);
    scope.earlier.set(step.id, step);
    return node;
  });
  return {
    inputs,
    body: { wiring: 'graph', nodes, layered: true, failFast: 'drain', skipsPass: true },
    outputs: call('merge', ...flow.steps.map((step) => objectOf([[step.id, recordOf(step)]]))),
    env: scope.env,
    triggers: flow.triggers && triggersOf(flow.triggers, root.at('triggers'), place),
  };
}

function variablesOf(
  variables: Record<string, string>,
  map: Spot,
  compile: (value: string, spot: Spot) => Expr,
): Record<string, Expr> {
  const entries = Object.entries(variables).map(([name, value]) => {
    if (!/^[^=\0]+$/.test(name))
      map.at(name).key.error('invalid-value', 'No variable can have this name.', 'Rename it.');
    return [name, compile(value, map.at(name))];
  });
  return Object.fromEntries(entries);
}

function nodeOf(step: TypedStep, spot: Spot, outer: TypedScope, agents: Agents): Node {
  const scope = { ...outer, named: new Set<string>() };
  for (const [index, id] of step.depends_on.entries()) earlierStep(id, spot.at('depends_on', index), scope);
  const isShell = step.type === 'shell';
  const doing = isShell ? shellOf(step, spot, scope) : agentOf(step, spot, scope, agents);
  const when = step.when?.trim() ? conditionOf(step.when, spot.at('when'), scope) : undefined;
  return {
    id: step.id,
    description: step.description,
    ...doing,
    when,
    dependsOn: [...scope.named],
    env: variablesOf(step.env, spot.at('env'), literal),
    timeoutMs: (durationOf(step.timeout, spot.at('timeout')) ?? TIMEOUT_MS[isShell ? 'shell' : 'agent']) || undefined,
    onFailure: step.continue_on_error ? 'defer' : undefined,
  };
}

function checkKeys(step: TypedStep, spot: Spot, needed: (keyof TypedStep)[], forbidden: (keyof TypedStep)[]): void {
  const kind = `A step of type ${step.type}`;
  for (const key of needed.filter((one) => !step[one]))
    spot.at(key).error('missing-key', `${kind} needs "${key}".`, 'Add it.');
  for (const key of keysGiven(spot, forbidden)) {
    spot.at(key).key.error('misplaced-key', `${kind} cannot have "${key}".`, 'Remove it, or change "type".');
  }
}

function shellOf(step: TypedStep, spot: Spot, scope: TypedScope): Doing {
  checkKeys(step, spot, ['run'], ['agent', 'prompt']);
  const script = compileScript(typedTemplateOf(step.run ?? '', spot.at('run'), scope), spot.at('run'));
  const { workdir } = step;
  if (!workdir) return { work: { kind: 'shell', script } };
  const home = /^~(\/|$)/.test(workdir) ? [{ value: ref('env', 'HOME'), spot }] : [];
  const folder = asText([...home, ...typedTemplateOf(workdir.slice(home.length), spot.at('workdir'), scope)]);
  return { work: { kind: 'shell', script: { ...script, folder } } };
}

function agentOf(step: TypedStep, spot: Spot, scope: TypedScope, agents: Agents): Doing {
  if (step.type === 'squad') {
    spot.at('type').error('unsupported', 'Steps of type squad are not supported.', 'Use "type: agent".');
  } else checkKeys(step, spot, ['agent', 'prompt'], ['run']);
  if (step.squad) {
    spot.at('squad').warn('unsupported', 'There are no squads, so the agent runs like any other.', 'Remove "squad".');
  }
  if (step.output_schema !== undefined) {
    const fix = "Put the schema in the agent's output.jsonschema.";
    spot.at('output_schema').key.warn('unsupported', '"output_schema" has no effect, as in ayo.', fix);
  }
  const parts = (['context', 'prompt', 'input'] as const).flatMap((key) => {
    const source = step[key];
    return source ? [asText(typedTemplateOf(source, spot.at(key), scope))] : [];
  });
  const prompt = call('join', call('compact', call('list', ...parts)), literal('\n\n'));
  const { work, checks } = agents.forStep(step.agent || '@ayo', [], spot);
  return { work: { ...work, prompt }, checks };
}

function conditionOf(source: string, spot: Spot, scope: TypedScope): Expr {
  const template = typedTemplateOf(source, spot, scope);
  if (template.some((part) => typeof part === 'string' && /[=!]=/.test(part))) {
    const message = 'Outside the braces an operator is only text, so the step always runs.';
    spot.warn('invalid-condition', message, 'Put the whole comparison inside one {{ }}.');
  }
  return call('not', call('contains', SKIPPING, call('lower', asText(template))));
}

function recordOf(step: TypedStep): Expr {
  const { stdout, stderr, exit_code, output } = fieldsOf(step);
  const status = statusOf(step.id);
  const produced =
    step.type === 'shell' ? { stdout: call('concat', stdout), stderr: call('concat', stderr), exit_code } : { output };
  return objectOf(Object.entries({ status, ...produced, error: ref('nodes', step.id, 'error') }));
}
