// Refuses a run that could only fail later, for want of a program or a key.
import { Refusal } from '../host/refusal.ts';
import type { StateFolder } from '../host/state-folder.ts';
import { evaluate } from '../pipe/evaluate.ts';
import { referencesIn } from '../pipe/expression.ts';
import { isTruthy } from '../pipe/functions.ts';
import { fieldAt, type JsonObject } from '../pipe/json.ts';
import type { Pipe } from '../pipe/model.ts';
import { lineageOf, type PlacedNode, placeNodes } from '../pipe/walk.ts';
import type { Order } from './order.ts';
import { repliesFor } from './work/scripted.ts';

/** Whether the run's inputs alone already rule the node out. */
function isSwitchedOff(placed: PlacedNode, root: Pipe, inputs: JsonObject): boolean {
  return lineageOf(placed).some(({ node: { when }, pipe }) => {
    if (!when || pipe !== root || referencesIn(when).some(({ ref }) => ref[0] !== 'inputs')) return false;
    try {
      return !isTruthy(evaluate(when, ([, ...path]) => fieldAt(inputs, path)));
    } catch {
      return false;
    }
  });
}

/** Returns warnings. A scripted run never reaches a model, so it needs a reply for every agent. */
export async function preflight(
  _state: StateFolder,
  { pipe, overrides }: Order,
  inputs: JsonObject,
): Promise<string[]> {
  const agents = placeNodes(pipe).filter(
    (placed) => placed.node.work.kind === 'agent' && !isSwitchedOff(placed, pipe, inputs),
  );
  const unscripted = agents.filter((placed) => !repliesFor(overrides.replies, placed));
  if (unscripted.length === 0 || overrides.replies) return [];
  throw new Refusal(`No runner is available for ${unscripted.map(({ name }) => name).join(', ')}. Use --replies.`);
}
