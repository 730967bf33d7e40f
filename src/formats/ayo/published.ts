// The published schema: a graph of agent steps, with hooks.
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import type { Node, Pipe } from '../../pipe/model.ts';
import { warnIfMissing } from '../shared/checks.ts';
import { objectOf } from '../shared/expressions.ts';
import type { Context } from '../shared/format.ts';
import { checkDependencies, checkUniqueIds, idsOf, type Mention, mentions } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { asText, asValue } from '../shared/template.ts';
import { Agents } from './agents.ts';
import { parseCondition } from './condition.ts';
import { durationOf } from './duration.ts';
import { hookOf } from './hooks.ts';
import { declare, distinctInputs, propertiesOf } from './inputs.ts';
import { type Scope, templateOf } from './published-scope.ts';
import type { PublishedFlow, PublishedStep } from './schema.ts';
import { flowEnvironment, ifSucceeded, outputOf, reportUnknownStep } from './values.ts';

export function compilePublished(flow: PublishedFlow, context: Context): Omit<Pipe, 'name' | 'source'> {
  const { root, source } = context;
  if (flow.version !== undefined && typeof root.at('version').value !== 'string') {
    root.at('version').warn('wrong-type', '"version" should be text.', `Write "${flow.version}" in quotes.`);
  }
  const inputs = distinctInputs([
    ...flow.inputs.map((input, index) => declare(input.name, input, root.at('inputs', index), true)),
    ...propertiesOf(flow.input, root.at('input')),
  ]);
  const scope: Scope = { inputs, steps: new Set(flow.steps.map(({ name }) => name)) };
  return {
    inputs,
    body: { wiring: 'graph', nodes: nodesOf(flow.steps, scope, context), failFast: 'abort', skipsPass: true },
    outputs: outputsOf(flow, root, scope),
    env: flowEnvironment(source.path),
    hooks: {
      onComplete: hookOf('on_complete', flow.on_complete, root, scope),
      onError: hookOf('on_error', flow.on_error, root, scope),
    },
  };
}

function nodesOf(steps: PublishedStep[], scope: Scope, context: Context): Node[] {
  const agents = new Agents(context);
  const written = new Map(steps.map((step) => [step.name, step.depends_on]));
  const entries = steps.map((step, index) => {
    const spot = context.root.at('steps', index);
    const named: Mention[] = [];
    const node = nodeOf(step, spot, { ...scope, named }, agents);
    const dependencies = [...mentions(step.depends_on, spot.at('depends_on')), ...implied(step, named, written)];
    return { id: step.name, spot: spot.at('name'), dependencies, node: { ...node, dependsOn: idsOf(dependencies) } };
  });
  checkUniqueIds(entries);
  checkDependencies(entries);
  return entries.map(({ node }) => node);
}

/** The steps that templates name, and that `depends_on` does not already put first. */
function implied(step: PublishedStep, named: Mention[], written: Map<string, string[]>): Mention[] {
  if (named.length === 0) return [];
  const before = new Set(step.depends_on);
  for (const id of before) for (const earlier of written.get(id) ?? []) before.add(earlier);
  return named.filter(({ id, spot }) => {
    if (before.has(id)) return false;
    before.add(id);
    const message = `The step reads "${id}", so it will wait for it.`;
    if (id !== step.name) spot.warn('implied-dependency', message, `Add ${id} to its "depends_on".`);
    return true;
  });
}

function nodeOf(step: PublishedStep, spot: Spot, scope: Scope, agents: Agents): Node {
  const { condition, retries, on_error: onError, context } = step;
  const prompt = templateOf(step.prompt, spot.at('prompt'), scope);
  const { work, checks } = agents.forStep(step.agent, step.skills, spot);
  const paths = new Map(prompt.flatMap((part) => (typeof part === 'object' && part.path ? [[part.path, part]] : [])));
  warnOfRetries(step, spot);
  return {
    id: step.name,
    work: {
      ...work,
      prompt: asText(prompt),
      contextFiles: context.files?.map((file, at) => asText(templateOf(file, spot.at('context', 'files', at), scope))),
      contextMemory: context.memory,
      feedback: false,
    },
    when: condition?.trim()
      ? parseCondition(templateOf(condition, spot.at('condition'), scope), spot.at('condition'))
      : undefined,
    timeoutMs: durationOf(step.timeout, spot.at('timeout')) || undefined,
    retry: { attempts: 1 + retries, delayMs: durationOf(step.retry_delay, spot.at('retry_delay')) },
    onFailure: onError === 'continue' ? 'ignore' : undefined,
    checks: [...checks, ...[...paths].map(([path, { value }]) => warnIfMissing(value, `{{${path}}}`))],
  };
}

function warnOfRetries({ retries, on_error: onError }: PublishedStep, step: Spot): void {
  const spot = step.at('on_error');
  if (onError === 'retry' && !step.at('retries').value) {
    spot.warn('no-retries', 'With no "retries", the step is tried only once.', 'Set "retries".');
  } else if (onError === 'fail' && retries > 0) {
    spot.warn('retries-before-fail', 'The step uses its retries before it fails.', 'Write "retry", or drop "retries".');
  }
}

function outputsOf({ outputs, output }: PublishedFlow, root: Spot, scope: Scope): Expr {
  if (!outputs?.length && !output) {
    const entryOf = (id: string): Expr => ifSucceeded(id, objectOf([[id, ref('nodes', id, 'output')]]), literal({}));
    return call('merge', ...[...scope.steps].map(entryOf));
  }
  const values = new Map<string, Expr>();
  const add = (name: string, value: Expr, spot: Spot): void => {
    if (values.has(name)) spot.error('duplicate-output', `Another output is called "${name}".`, 'Rename one of them.');
    values.set(name, value);
  };
  for (const [index, { name, from, field }] of (outputs ?? []).entries()) {
    const spot = root.at('outputs', index);
    if (!scope.steps.has(from)) reportUnknownStep(from, spot.at('from'), scope.steps);
    add(name, outputOf(from, field?.split('.')), spot.at('name'));
  }
  for (const [name, template] of Object.entries(output ?? {})) {
    const spot = root.at('output', name);
    add(name, asValue(templateOf(template, spot, scope)), spot.key);
  }
  return objectOf([...values]);
}
