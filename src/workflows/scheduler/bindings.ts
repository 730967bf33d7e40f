// What a node can see from where it is.
import type { Bindings, Deadline, NodeBinding } from '../../activities/protocol.ts';
import type { Reads } from '../../pipe/plan.ts';
import { formatDuration } from '../../pipe/retry.ts';
import { lineage, nameOf, nodeAt, type Run } from './run.ts';
import { type Frame, ROOT_NODE, type Settled } from './state.ts';

/** A frame and those around it, as far as the nearest pipe. A calling node itself belongs to the caller's pipe. */
export function scopeOf(run: Run, frame: Frame, fromInside: boolean): Frame[] {
  const frames = lineage(run, frame);
  const edge = frames.findIndex((around, depth) => around.pipe && (depth > 0 || fromInside));
  return edge < 0 ? frames : frames.slice(0, edge + 1);
}

export function visibleOutcome(scope: Frame[], member: number): Settled | undefined {
  return scope.find((frame) => frame.outcomes?.[member])?.outcomes?.[member];
}

export function visibleItem(scope: Frame[]): Bindings['item'] {
  for (const [depth, frame] of scope.entries()) {
    // A calling node's item belongs to the caller's pipe, and its cursors to the one that it calls.
    const isEdge = depth === scope.length - 1;
    const cursor = isEdge || !frame.pipe ? frame.machine?.cursors.findLast(({ count }) => count > 0) : undefined;
    if (cursor) return { list: cursor.list, index: cursor.index };
    if (frame.item && !isEdge) return frame.item;
  }
  return undefined;
}

export const visibleIteration = (scope: Frame[]): Frame['iteration'] =>
  scope.slice(0, -1).find((frame) => frame.iteration)?.iteration;

/** From the last iteration of whichever loop around it has that member. */
const previousOutcome = (scope: Frame[], member: number): Settled | undefined =>
  scope.find((frame) => frame.iteration?.nodes?.[member])?.iteration?.nodes?.[member];

function bind({ status, step, failure }: Settled): NodeBinding {
  return step === undefined ? { status, error: failure?.message } : { status, step };
}

function bindAll(members: number[] | undefined, find: (member: number) => Settled | undefined): Bindings['nodes'] {
  const entries = members?.flatMap((member) => {
    const outcome = find(member);
    return outcome ? [[member, bind(outcome)] as const] : [];
  });
  return entries && Object.fromEntries(entries);
}

export function bindingsFor(run: Run, scope: Frame[], reads: Reads = {}): Bindings {
  const edge = scope.at(-1);
  const pipe = edge?.pipe;
  const around = edge ? lineage(run, edge) : [];
  const iteration = visibleIteration(scope);
  return {
    nodes: bindAll(
      reads.nodes?.map(([, member]) => member),
      (member) => visibleOutcome(scope, member),
    ),
    inputs: pipe?.inputs,
    vars: reads.vars && pipe?.vars.map(({ step }) => step),
    item: visibleItem(scope),
    loop: iteration && {
      iteration: iteration.number,
      previous: iteration.previous && bind(iteration.previous),
      nodes: bindAll(reads.previous, (member) => previousOutcome(scope, member)),
    },
    workspace: around.find((frame) => nodeAt(run, frame.node).isolated)?.address,
    ending: pipe?.end && {
      status: pipe.end.failure ? 'failed' : 'completed',
      error: pipe.end.failure?.message,
      outputs: edge && nodeAt(run, edge.node).pipe?.outputs && !pipe.end.failure ? pipe.end.result : undefined,
    },
    feedback: [...scope, ...around].find((frame) => frame.feedback)?.feedback,
  };
}

/** The first timeout or time budget to run out among these frames. A pipe's hooks run even after its own has. */
export function deadlineOf(run: Run, frames: Frame[]): Deadline | undefined {
  const deadlines = frames.flatMap((frame): Deadline[] => {
    const node = nodeAt(run, frame.node);
    const whose = frame.node === ROOT_NODE ? 'The run' : `Node "${nameOf(node)}"`;
    const found: Deadline[] = [];
    if (frame.pipe?.end) return found;
    if (node.timeoutMs !== undefined) {
      const message = `${whose} timed out after ${formatDuration(node.timeoutMs)}.`;
      found.push({ at: (frame.attemptStartedAt ?? run.now) + node.timeoutMs, failure: { kind: 'timeout', message } });
    }
    if (node.budgetMs !== undefined) {
      const message = `${whose} used up its time budget of ${formatDuration(node.budgetMs)}. Raise it and retry.`;
      found.push({ at: (frame.startedAt ?? run.now) + node.budgetMs, failure: { kind: 'budget', message } });
    }
    return found;
  });
  return deadlines.sort((a, b) => a.at - b.at)[0];
}
