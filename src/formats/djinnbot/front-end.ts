import { ref } from '../../pipe/expression.ts';
import { DEFAULTS } from '../../pipe/limits.ts';
import type { Node, Pipe } from '../../pipe/model.ts';
import type { Context } from '../shared/format.ts';
import { checkUniqueIds, unreachableIn } from '../shared/graph-checks.ts';
import { reportNoNodes } from '../shared/node-checks.ts';
import { type Actor, conversationOf, toolsOf } from './agent.ts';
import { readPersona } from './persona.ts';
import { checkAgent, routingOf } from './routes.ts';
import type { Pipeline } from './schema.ts';

export { read } from './schema.ts';

const TIMEOUT_SECONDS = 300;

export async function compile(pipeline: Pipeline, context: Context): Promise<Pipe | undefined> {
  const { root, source } = context;
  if (pipeline.steps.length === 0) return reportNoNodes(root.at('steps'));
  checkUniqueIds(pipeline.steps.map(({ id }, index) => ({ id, spot: root.at('steps', index, 'id') })));
  const nodes = nodesOf(pipeline, context);
  for (const index of unreachableIn(nodes)) {
    const fix = 'Name it in an "onComplete" or a "goto", or remove it.';
    root.at('steps', index, 'id').warn('unreachable', 'No step leads to this one.', fix);
  }
  return {
    name: pipeline.id,
    description: (pipeline.description ?? pipeline.name).trim(),
    source,
    inputs: [
      { name: 'task_description', type: 'string', required: false, description: 'What the run is to do.' },
      { name: 'human_context', required: false, description: 'Guidance. The texts of a JSON object become variables.' },
    ],
    openInputs: true,
    messageInput: 'task_description',
    body: { wiring: 'machine', nodes },
    outputs: ref('vars'),
    records: [{ kind: 'progress-log' }],
  };
}

function nodesOf(pipeline: Pipeline, context: Context): Node[] {
  const { steps, defaults } = pipeline;
  const actors = actorsOf(pipeline, context);
  const ids = new Set(steps.map(({ id }) => id));
  const fallbackRetries = countIn('PENSTOCK_DJINNBOT_MAX_RETRIES', 0, context) ?? 0;
  const fallbackVisits = countIn('PENSTOCK_DJINNBOT_MAX_VISITS', 1, context) ?? DEFAULTS.visits;
  return steps.map((step, index) => {
    const spot = context.root.at('steps', index);
    checkAgent(step.agent, spot.at('agent'), pipeline);
    const maxRetries = step.maxRetries ?? defaults.maxRetries ?? fallbackRetries;
    const seconds = step.timeoutSeconds ?? step.timeout ?? defaults.timeoutSeconds ?? defaults.timeout;
    return {
      id: step.id,
      description: step.description,
      ...conversationOf(step, spot, actors.get(step.agent) ?? { system: '' }, defaults),
      ...routingOf({ pipeline, ids, step, spot, next: steps[index + 1], maxRetries }),
      timeoutMs: Math.ceil((seconds ?? TIMEOUT_SECONDS) * 1000) || undefined,
      retry: { attempts: 1 + maxRetries },
      maxVisits: step.max_visits ?? defaults.max_visits ?? fallbackVisits,
    };
  });
}

function actorsOf({ agents, defaults }: Pipeline, context: Context): Map<string, Actor> {
  const actors = new Map<string, Actor>();
  const defaultTools = toolsOf(defaults.tools, context.root.at('defaults', 'tools'));
  for (const [index, agent] of agents.entries()) {
    const spot = context.root.at('agents', index);
    if (actors.has(agent.id)) {
      spot.at('id').error('duplicate-agent-id', `Another agent has the id "${agent.id}".`, 'Rename one of them.');
    }
    const tools = toolsOf(agent.tools, spot.at('tools')) ?? defaultTools;
    actors.set(agent.id, { ...readPersona(agent, spot, context), ownModel: agent.model, tools });
  }
  return actors;
}

function countIn(variable: string, least: number, { place, root }: Context): number | undefined {
  const written = place.env[variable]?.trim();
  if (!written) return undefined;
  if (/^\d{1,9}$/.test(written) && Number(written) >= least) return Number(written);
  return root.error('invalid-value', `${variable} is "${written}".`, `Set it to a whole number from ${least} up.`);
}
