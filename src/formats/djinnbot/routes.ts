// Which step follows which.
import { call, literal, ref } from '../../pipe/expression.ts';
import type { Node, Route, Target } from '../../pipe/model.ts';
import { suggest } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import type { Action, Pipeline, Step } from './schema.ts';

export interface Wiring {
  pipeline: Pipeline;
  ids: Set<string>;
  step: Step;
  spot: Spot;
  /** The step below it in the file. */
  next: Step | undefined;
  maxRetries: number;
}

export function routingOf(wiring: Wiring): Pick<Node, 'routes' | 'cursor' | 'verdicts'> {
  const { step, spot } = wiring;
  const onComplete = targetOf(step.onComplete, spot.at('onComplete'), wiring);
  const results = Object.entries(step.onResult).map(([word, action]): Route => {
    const route = routeOf(word, action, onComplete, wiring);
    return { ...route, when: call('same', ref('nodes', step.id, 'verdict'), literal(word)) };
  });
  const { loop } = step;
  if (!loop) {
    const verdicts = results.length > 0 ? Object.keys(step.onResult) : undefined;
    return { verdicts, routes: [...results, { to: onComplete ?? lastResort(wiring) }] };
  }
  if (results.length > 0) {
    const fix = 'Move it to the step that "onEachComplete" names.';
    spot.at('onResult').key.warn('misplaced-key', 'A step with "loop" never looks at its "onResult".', fix);
  }
  const inLoop = (key: 'onEachComplete' | 'onAllComplete'): Target | undefined =>
    targetOf(loop[key], spot.at('loop', key), wiring);
  return {
    cursor: { items: ref('vars', loop.over), done: inLoop('onAllComplete') ?? onComplete ?? 'end' },
    routes: [{ to: inLoop('onEachComplete') ?? 'advance' }],
  };
}

function targetOf(id: string | undefined, spot: Spot, { ids }: Wiring): Target | undefined {
  if (id === undefined) return undefined;
  if (ids.has(id)) return { goto: id };
  const fix = suggest(spot, id, ids) ?? "Give a step's id, in the same case.";
  return spot.error('unknown-target', `There is no step "${id}" to go to.`, fix) ?? 'end';
}

function routeOf(word: string, action: Action, onComplete: Target | undefined, wiring: Wiring): Route {
  const { pipeline, step, maxRetries } = wiring;
  const spot = wiring.spot.at('onResult', word);
  const { notify } = action;
  if (notify) checkAgent(notify.agent, spot.at('notify', 'agent'), pipeline);
  const actions: Node[] | undefined = notify && [
    {
      id: `${step.id}:${word}:notify`,
      hidden: true,
      work: { kind: 'notify', channel: literal(`agent:${notify.agent}`), message: literal(notify.message) },
    },
  ];
  const goto = targetOf(action.goto, spot.at('goto'), wiring);
  if (goto) return { to: goto, actions };
  if (action.retry) return { to: { goto: step.id }, actions, limit: action.maxRetries ?? maxRetries };
  if (!action.continueLoop) return { to: onComplete ?? 'end', actions };
  if (!pipeline.steps.some(({ loop }) => loop)) {
    spot.at('continueLoop').warn('no-loop', 'No step has a "loop", so this fails the run.', 'Use "goto".');
  }
  return { to: 'advance', actions };
}

/** There is no falling through to the step below, unless that one asks for it. */
function lastResort({ step, next, spot }: Wiring): Target {
  if (!next) return 'end';
  if (next.dependsOn?.includes(step.id)) return { goto: next.id };
  const words = Object.keys(step.onResult);
  if (words.length > 0) return { fail: `It has no "onComplete", and none of its outputs is ${words.join(' or ')}.` };
  const fail = 'It has no "onComplete", and only the last step may end a run.';
  if (spot.at('onComplete').value === undefined) {
    spot.at('id').warn('dead-end', `${fail} The run will fail here.`, `Add "onComplete: ${next.id}".`);
  }
  return { fail };
}

export function checkAgent(id: string, spot: Spot, { agents }: Pipeline): void {
  const ids = agents.map((agent) => agent.id);
  if (ids.includes(id)) return;
  spot.error('unknown-agent', `There is no agent "${id}".`, suggest(spot, id, ids) ?? 'Declare it under "agents".');
}
