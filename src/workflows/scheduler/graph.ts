// A block wired by dependencies.
import type { Outcome } from '../../activities/protocol.ts';
import type { PlanBlock } from '../../pipe/plan.ts';
import { abortInside } from './abort.ts';
import { recordMember } from './record.ts';
import {
  beginChild,
  blockOf,
  endBlock,
  failureOf,
  memberAddress,
  nameOf,
  nodeAt,
  type Run,
  removeFrame,
} from './run.ts';
import type { Frame, GraphState, Settled } from './state.ts';
import { applyTriggerRule } from './trigger-rules.ts';

/** Derived from the plan, and so not worth carrying in the state. */
const dependantsByBlock = new WeakMap<PlanBlock, Map<number, number[]>>();

function dependantsIn(run: Run, block: PlanBlock): Map<number, number[]> {
  let dependants = dependantsByBlock.get(block);
  if (!dependants) {
    dependants = new Map(block.members.map((member) => [member, []]));
    for (const member of block.members) {
      for (const need of nodeAt(run, member).needs ?? []) dependants.get(need)?.push(member);
    }
    dependantsByBlock.set(block, dependants);
  }
  return dependants;
}

export function openGraph(run: Run, frame: Frame): void {
  const { members } = blockOf(run, frame);
  const waiting = Object.fromEntries(members.map((member) => [member, nodeAt(run, member).needs?.length ?? 0]));
  frame.graph = { waiting, active: 0, layer: 0 };
  advance(run, frame, frame.graph, [...members]);
}

export function graphMemberSettled(run: Run, frame: Frame, graph: GraphState, member: number, outcome: Settled): void {
  const node = nodeAt(run, member);
  const { failFast } = blockOf(run, frame);
  graph.active--;
  const candidates = release(run, frame, graph, member, outcome);
  if (outcome.status === 'failed' && node.onFailure !== 'ignore') frame.failure ??= failureOf(node, outcome);
  if (outcome.status === 'failed' && node.onFailure === undefined && failFast) halt(run, frame, graph, nameOf(node));
  advance(run, frame, graph, graph.halted ? Object.keys(graph.waiting).map(Number) : candidates);
}

/** Records a member's outcome and returns those that were waiting for it. */
function release(run: Run, frame: Frame, graph: GraphState, member: number, outcome: Settled): number[] {
  recordMember(run, frame, member, outcome);
  const dependants = dependantsIn(run, blockOf(run, frame)).get(member) ?? [];
  for (const dependant of dependants) {
    const unsettled = graph.waiting[dependant];
    if (unsettled !== undefined) graph.waiting[dependant] = unsettled - 1;
  }
  return [...dependants];
}

/** After a failure in a graph that fails fast: members that are only queued go back to waiting, never to start. */
function halt(run: Run, frame: Frame, graph: GraphState, culprit: string): void {
  graph.halted = true;
  const children = Object.values(run.state.frames).filter(({ parent }) => parent === frame.address);
  const { failFast, layered } = blockOf(run, frame);
  const aborts = failFast === 'abort';
  // What has begun is the layer in hand. All of it runs, so the outcome never depends on which member was quickest.
  if (layered && !aborts) return;
  if (aborts) abortInside(run, frame, 'failed', { kind: 'aborted', message: `Stopped because "${culprit}" failed.` });
  for (const child of children) {
    if (child.startedAt === undefined) {
      abortInside(run, child, 'failed', { kind: 'aborted', message: 'It never started.' });
      removeFrame(run, child);
      graph.waiting[child.node] = 0;
      graph.active--;
    } else if (aborts) {
      const outcome = frame.outcomes?.[child.node];
      if (outcome) release(run, frame, graph, child.node, outcome);
      graph.active--;
    }
  }
}

function advance(run: Run, frame: Frame, graph: GraphState, candidates: number[]): void {
  const block = blockOf(run, frame);
  // The loop also visits what is pushed meanwhile, which is how skips spread.
  for (const member of candidates) {
    const node = nodeAt(run, member);
    if (graph.waiting[member] !== 0 || (block.layered && (node.layer ?? 0) > graph.layer)) continue;
    delete graph.waiting[member];
    const before = [...(node.needs ?? []), ...(node.reads?.nodes ?? []).map(([, read]) => read)];
    const after = Math.max(0, ...before.map((other) => frame.outcomes?.[other]?.generation ?? 0));
    const fate = fateOf(run, frame, member);
    if (fate === 'run' && !graph.halted) {
      graph.active++;
      beginChild(run, frame, { address: memberAddress(run, frame, member), node: member, after });
    } else {
      const generation = Math.max(after, node.changedIn ?? 0);
      candidates.push(...release(run, frame, graph, member, { status: fate === 'run' ? 'skipped' : fate, generation }));
    }
  }
  if (graph.active > 0) return;
  const waiting = Object.keys(graph.waiting).map(Number);
  if (waiting.length === 0) return endBlock(run, frame);
  if (!block.layered) throw new Error('The graph has a cycle.');
  graph.layer = Math.min(...waiting.map((member) => nodeAt(run, member).layer ?? 0));
  run.agenda.push({ kind: 'layerOpened', frame });
}

export function openLayer(run: Run, frame: Frame, graph: GraphState): void {
  advance(run, frame, graph, Object.keys(graph.waiting).map(Number));
}

function fateOf(run: Run, frame: Frame, member: number): 'run' | 'skipped' | 'blocked' {
  const { skipsPass, blockedIsSkip } = blockOf(run, frame);
  const { rule = 'all_success', needs = [] } = nodeAt(run, member);
  const statuses = needs.map((need): Outcome['status'] => {
    const status = frame.outcomes?.[need]?.status ?? 'skipped';
    const passes = status === 'failed' ? nodeAt(run, need).onFailure !== undefined : status === 'skipped' && skipsPass;
    return passes ? 'completed' : status;
  });
  const fate = applyTriggerRule(rule, statuses);
  if (!blockedIsSkip || fate === 'run') return fate;
  const lenient = statuses.map((status) => (status === 'blocked' ? 'skipped' : status));
  return applyTriggerRule(rule, lenient) === 'run' ? 'run' : fate;
}
