// The limits that hold for a compiled pipe, whatever its format.
import { formatBytes, LIMITS } from '../../pipe/limits.ts';
import type { Node, Pipe } from '../../pipe/model.ts';
import type { Spot } from './spot.ts';

/** A command or sub-pipe counts each time that it is used, as the frozen pipe holds a copy for each. */
const MOST_FROZEN_BYTES = 64 * LIMITS.definitionBytes;

interface Size {
  nodes: number;
  levels: number;
}

const sum = (sizes: Size[]): Size => ({
  nodes: sizes.reduce((total, { nodes }) => total + nodes, 0),
  levels: sizes.reduce((most, { levels }) => Math.max(most, levels), 0),
});

const measured = new WeakMap<Pipe, Size>();

function sizeOfPipe(pipe: Pipe): Size {
  const { body, hooks } = pipe;
  const size =
    measured.get(pipe) ?? sum([...body.nodes, ...(hooks?.onComplete ?? []), ...(hooks?.onError ?? [])].map(sizeOfNode));
  measured.set(pipe, size);
  return size;
}

function sizeOfNode(node: Node): Size {
  const actions = (node.routes ?? []).flatMap((route) => route.actions ?? []).map(sizeOfNode);
  const inner = sizeOfContent(node);
  return sum([{ nodes: 1, levels: 0 }, ...actions, ...(inner ? [{ ...inner, levels: inner.levels + 1 }] : [])]);
}

/** A loop or for-each and its body are one node and one level to the person who wrote them. */
function sizeOfContent({ work }: Node): Size | undefined {
  if (work.kind === 'loop' || work.kind === 'forEach') return sizeOfContent(work.body) ?? sum([]);
  if (work.kind === 'group') return sum(work.block.nodes.map(sizeOfNode));
  return work.kind === 'call' ? sizeOfPipe(work.pipe) : undefined;
}

function lengthOf(value: unknown, known = new Map<object, number>()): number {
  if (typeof value !== 'object' || value === null) return typeof value === 'string' ? value.length : 4;
  const length = known.get(value) ?? Object.values(value).reduce<number>((all, one) => all + lengthOf(one, known), 8);
  known.set(value, length);
  return length;
}

export function checkSize(pipe: Pipe, root: Spot): void {
  const { nodes, levels } = sizeOfPipe(pipe);
  if (nodes > LIMITS.nodes) {
    const message = `The pipe has ${nodes} nodes, sub-pipes included, over the limit of ${LIMITS.nodes}.`;
    root.error('limit', message, 'Use a for-each for repeated work, or split the pipe into several runs.');
  } else if (lengthOf(pipe) > MOST_FROZEN_BYTES) {
    const message = `With the files that it names, the pipe is over the limit of ${formatBytes(MOST_FROZEN_BYTES)}.`;
    root.error('limit', message, 'Let agents read large texts from files.');
  }
  if (levels > LIMITS.nesting) reportNesting(root);
}

export function reportNesting(spot: Spot): undefined {
  const message = `Bodies and sub-pipes are nested deeper than the limit of ${LIMITS.nesting} levels.`;
  return spot.error('limit', message, 'Move inner nodes outwards.');
}
