import type { Block, Node } from '../../pipe/model.ts';
import { lineageOf, type PlacedNode } from '../../pipe/walk.ts';
import type { Step } from './story.ts';

/** From the step that ended last, back through whichever step each had to wait for longest. */
export function criticalPath(steps: Step[], root: Block): Set<Step> {
  const path = new Set<Step>();
  let current: Step | undefined;
  for (const step of steps.toSorted((a, b) => b.endedAt - a.endedAt)) {
    if (current && !(step.endedAt <= current.startedAt && waitsFor(current, step, root))) continue;
    current = step;
    path.add(step);
  }
  return path;
}

/** An address has one part for each of these. */
const membersAround = (placed: PlacedNode): PlacedNode[] =>
  lineageOf(placed)
    .filter(({ role }) => role !== 'body')
    .reverse();

/** Decided where their addresses part. */
function waitsFor(later: Step, earlier: Step, root: Block): boolean {
  const [ours, theirs] = [later.address.split('/'), earlier.address.split('/')];
  const depth = ours.findIndex((part, index) => part !== theirs[index]);
  const [one, other] = [membersAround(later.placed)[depth], membersAround(earlier.placed)[depth]];
  if (!one || !other || one.role === 'action' || other.role === 'action') return true;
  if (one === other) {
    const { work } = one.node;
    const [item, otherItem] = [ours, theirs].map((parts) => /\[(\d+)\]/.exec(parts[depth] ?? '')?.[1]);
    // The first items start together. Each further one waits for a place.
    return work.kind !== 'forEach' || item === undefined || item === otherItem || Number(item) >= (work.parallel ?? 1);
  }
  const around = one.parent?.node.work;
  const block = around?.kind === 'group' ? around.block : around?.kind === 'call' ? around.pipe.body : root;
  return block.wiring === 'machine' || block.layered === true || dependsOn(one.node, other.node, block);
}

function dependsOn(node: Node, other: Node, { nodes }: Block): boolean {
  const ids = new Set(node.dependsOn);
  if (ids.has(other.id)) return true;
  const byId = new Map(nodes.map((member) => [member.id, member]));
  for (const id of ids) for (const further of byId.get(id)?.dependsOn ?? []) ids.add(further);
  return ids.has(other.id);
}
