// Refuses a run that could only fail later: for want of a program, a key or a price, or over a restriction that its
// runner cannot enforce.
import { limitsOn, reviewLimits } from '../agents/budget.ts';
import { describeAgent } from '../agents/index.ts';
import { agentSettings } from '../agents/settings.ts';
import { Refusal } from '../host/refusal.ts';
import { readSettings } from '../host/settings.ts';
import type { Environment, StateFolder } from '../host/state-folder.ts';
import { evaluate } from '../pipe/evaluate.ts';
import { type Expr, referencesIn } from '../pipe/expression.ts';
import { isTruthy } from '../pipe/functions.ts';
import { fieldAt, type Json, type JsonObject, toText } from '../pipe/json.ts';
import { envOf } from '../pipe/reads.ts';
import { lineageOf, type PlacedNode, placeNodes } from '../pipe/walk.ts';
import type { Order } from './order.ts';

const MOST_NAMED = 5;

/** By the root of a reference, what is known before the run starts. */
type Known = (placed: PlacedNode) => JsonObject;

function valueBefore(expr: Expr, known: JsonObject): Json | undefined {
  if (referencesIn(expr).some(({ ref }) => known[ref[0]] === undefined)) return undefined;
  try {
    return evaluate(expr, (path) => fieldAt(known, path));
  } catch {
    return undefined;
  }
}

function isSwitchedOff(placed: PlacedNode, known: Known): boolean {
  return lineageOf(placed).some((one) => {
    const value = one.node.when && valueBefore(one.node.when, known(one));
    return value !== undefined && !isTruthy(value);
  });
}

function environmentBefore(placed: PlacedNode, env: Environment, known: Known): Environment {
  const added = Object.entries(envOf(placed)).flatMap(([name, expr]) => {
    const value = valueBefore(expr, known(placed));
    return value === undefined ? [] : [[name, value === null ? undefined : toText(value)]];
  });
  return { ...env, ...Object.fromEntries(added) };
}

type Intent = Pick<Order, 'pipe' | 'env' | 'overrides'>;

/** What can be told of a node before the run starts: whether it is ruled out, and the environment that it will get. */
export function outlookOf(
  placed: PlacedNode,
  order: Intent,
  inputs: JsonObject,
): { isOff: boolean; environment: () => Environment } {
  const env = order.env as JsonObject;
  const known: Known = ({ pipe }): JsonObject => (pipe === order.pipe ? { inputs, env } : { env });
  return { isOff: isSwitchedOff(placed, known), environment: () => environmentBefore(placed, order.env, known) };
}

/** Says each thing once, after the nodes that it is true of. */
function grouped(notes: [node: string, message: string][]): string[] {
  const byMessage = new Map<string, Set<string>>();
  for (const [node, message] of notes) byMessage.set(message, (byMessage.get(message) ?? new Set()).add(node));
  return [...byMessage].map(([message, nodes]) => {
    const more = nodes.size > MOST_NAMED ? ` and ${nodes.size - MOST_NAMED} more` : '';
    return `${[...nodes].slice(0, MOST_NAMED).join(', ')}${more}: ${message}`;
  });
}

/** Returns warnings. A scripted run never reaches a model, so it needs nothing. */
export async function preflight(
  state: Pick<StateFolder, 'path'>,
  order: Intent,
  inputs: JsonObject,
): Promise<string[]> {
  const { pipe, overrides } = order;
  if (overrides.replies) return [];
  const problems: [string, string][] = [];
  const warnings: [string, string][] = [];
  let settings: JsonObject | undefined;
  for (const placed of placeNodes(pipe)) {
    const { work } = placed.node;
    if (work.kind !== 'agent') continue;
    const { isOff, environment } = outlookOf(placed, order, inputs);
    if (isOff) continue;
    settings ??= readSettings(state.path);
    const own = environment();
    const agent = { ...describeAgent(work, own, overrides, settings), tuning: work.tuning ?? {} };
    const limits = agent.problems.length > 0 ? [] : limitsOn(placed, '', overrides.budget);
    for (const review of [agent, await reviewLimits(agent, limits, agentSettings(settings).prices, own)]) {
      for (const message of review.problems) problems.push([placed.name, message]);
      for (const message of review.warnings) warnings.push([placed.name, message]);
    }
  }
  if (problems.length > 0) throw new Refusal(grouped(problems).join('\n'));
  return grouped(warnings);
}
