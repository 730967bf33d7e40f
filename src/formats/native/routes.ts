// The wiring of a state machine: `next`, `cursor` and `max_visits`.
import { call, literal, ref } from '../../pipe/expression.ts';
import type { Node, Route, Target } from '../../pipe/model.ts';
import { suggest, unreachableIn } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { actionsOf } from './actions.ts';
import type { NodeDefinition, RouteDefinition } from './schema/node.ts';
import type { Scope } from './scope.ts';
import { oneKeyOf, refuseKeys } from './settings.ts';
import type { Subject } from './steps.ts';
import { conditionOf, listOf } from './templates.ts';

const FALLBACK = 'default';
const WORDS = ['end', 'advance', 'fail'];

export const isMachine = (nodes: readonly NodeDefinition[]): boolean =>
  nodes.some((node) => node.next !== undefined || node.cursor !== undefined);

/** The words that `next` tells apart, and those that the node lists itself. An approval's verdict is its decision. */
export function verdictsOf({ next, verdicts = [], approval }: NodeDefinition): string[] | undefined {
  const routed = typeof next === 'object' && !Array.isArray(next) ? Object.keys(next) : [];
  const words = [...new Set([...routed.filter((word) => word !== FALLBACK), ...verdicts])];
  return words.length > 0 && approval === undefined ? words : undefined;
}

export function routingOf(subject: Subject, hasCursor: boolean): Pick<Node, 'routes' | 'cursor' | 'maxVisits'> {
  const { node, spot, scope } = subject;
  refuseKeys(spot, ['depends_on', 'trigger_rule'], 'a graph, and "next" makes this list a state machine');
  const targetOf = (word: string, at: Spot): Target => resolveTarget(word, at, scope, hasCursor);
  return {
    routes: routesOf({ ...subject, scope: { ...scope, output: 'visit' } }, targetOf),
    cursor: node.cursor && {
      items: listOf(node.cursor.over, spot.at('cursor', 'over'), scope),
      done: node.cursor.done === undefined ? 'end' : targetOf(node.cursor.done, spot.at('cursor', 'done')),
    },
    maxVisits: node.max_visits,
  };
}

function routesOf({ node, spot: nodeSpot, scope }: Subject, targetOf: (word: string, at: Spot) => Target): Route[] {
  const { next, id } = node;
  const spot = nodeSpot.at('next');
  const routeOf = (move: string | RouteDefinition, at: Spot, label: string): Route => {
    if (typeof move === 'string') return { to: targetOf(move, at) };
    oneKeyOf(at, ['goto', 'fail']);
    return {
      when: conditionOf(move.when, at.at('when'), scope),
      to: move.goto === undefined ? { fail: move.fail ?? '' } : targetOf(move.goto, at.at('goto')),
      actions: actionsOf(move.do, `${id}:${label}`, at.at('do'), scope),
      limit: move.limit,
    };
  };
  if (next === undefined) return [{ to: 'end' }];
  if (typeof next === 'string') return [routeOf(next, spot, '')];
  if (Object.keys(next).length === 0)
    spot.error('invalid-value', '"next" has no routes.', 'Add one, or remove "next".');
  if (Array.isArray(next)) {
    const always = next.findIndex(
      ({ when }, index) => when === undefined && spot.at(index, 'when').value === undefined,
    );
    if (always >= 0 && always < next.length - 1) {
      spot
        .at(always + 1)
        .warn('unreachable', 'The route before this one is always taken.', 'Put the route without "when" last.');
    }
    return next.map((route, index) => routeOf(route, spot.at(index), String(index + 1)));
  }
  const entries = Object.entries(next).sort(([a], [b]) => Number(a === FALLBACK) - Number(b === FALLBACK));
  return entries.map(([word, move]) => {
    const route = routeOf(move, spot.at(word), word);
    if (word === FALLBACK) return route;
    checkDecision(word, node, spot.at(word).key);
    return { ...route, when: call('eq', ref('nodes', id, 'verdict'), literal(word)) };
  });
}

function checkDecision(word: string, { approval }: NodeDefinition, spot: Spot): void {
  const decisions = ['approve', 'reject', ...((typeof approval === 'object' && approval.decisions) || [])];
  if (approval === undefined || decisions.includes(word)) return;
  spot.error('invalid-value', `"${word}" is not a decision of this approval.`, `Use one of: ${decisions.join(', ')}.`);
}

/** A node whose id is one of the special words takes that word over. */
function resolveTarget(word: string, spot: Spot, { levels, node }: Scope, hasCursor: boolean): Target {
  const ids = levels[0]?.ids ?? new Set();
  if (ids.has(word)) return { goto: word };
  if (word === 'fail') return { fail: `The result of "${node}" leads to "fail".` };
  if (word === 'advance' && !hasCursor) {
    spot.error('unknown-target', 'There is no list to advance in.', 'Give a node of this list a "cursor".');
  } else if (!WORDS.includes(word)) {
    const fix =
      suggest(spot, word, [...ids, ...WORDS]) ?? `Name a node of the same list, or one of: ${WORDS.join(', ')}.`;
    spot.error('unknown-target', `There is no node "${word}" to go to.`, fix);
  }
  return word === 'advance' ? word : 'end';
}

export function warnOfUnreachable(nodes: readonly Node[], list: Spot): void {
  const fix = 'Name it in a "next". A node without "next" ends the list; it does not go on to the one below.';
  for (const index of unreachableIn(nodes))
    list.at(index, 'id').warn('unreachable', 'No route leads to this node.', fix);
}
