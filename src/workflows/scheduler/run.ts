// The moves that every kind of node is made of. They only note what is to happen; `dispatch.ts` sees to it.
import type { Address, Gathered, PreparedRun, Question } from '../../activities/protocol.ts';
import type { Failure } from '../../pipe/failure.ts';
import type { PlanBlock, PlanNode } from '../../pipe/plan.ts';
import { type Frame, ROOT_ADDRESS, ROOT_NODE, type RunState, type Settled } from './state.ts';

export interface Run {
  prepared: PreparedRun;
  state: RunState;
  now: number;
  /** Emptied before any call into the scheduler returns. A queue keeps long chains of skips off the stack. */
  agenda: Event[];
}

export type Event = { frame: Frame } & (
  | { kind: 'begun' }
  | { kind: 'settled'; outcome: Settled }
  | { kind: 'blockEnded'; result?: Address }
  | { kind: 'layerOpened' }
  | { kind: 'actionsEnded' }
);

const MOST_WARNINGS = 50;

export function nodeAt({ prepared: { plan, pipe } }: Run, index: number): PlanNode {
  if (index === ROOT_NODE) {
    return { id: pipe, kind: 'call', hidden: true, rank: -1, pipe: plan.root, budgetMs: plan.budgetMs };
  }
  const node = plan.nodes[index];
  if (!node) throw new Error(`The plan has no node ${index}.`);
  return node;
}

export const nameOf = (node: PlanNode): string => node.name ?? node.id;

export function blockOf(run: Run, frame: Frame): PlanBlock {
  const node = nodeAt(run, frame.node);
  const block = node.block ?? node.pipe?.block;
  if (!block) throw new Error(`Node "${node.id}" holds no block.`);
  return block;
}

/** Ids may be `__proto__` and the like, which the leading slash of a key makes harmless. */
const keyOf = (address: Address): string => `/${address}`;

export const frameAt = (run: Run, address: Address | undefined): Frame | undefined =>
  address === undefined ? undefined : run.state.frames[keyOf(address)];

export function putFrame(run: Run, frame: Frame): void {
  run.state.frames[keyOf(frame.address)] = frame;
}

export function addFrame(run: Run, frame: Frame): void {
  putFrame(run, frame);
  run.agenda.push({ kind: 'begun', frame });
}

export function removeFrame(run: Run, frame: Frame): void {
  delete run.state.frames[keyOf(frame.address)];
}

/** The frame, then those around it. */
export function lineage(run: Run, frame: Frame): Frame[] {
  const parent = frameAt(run, frame.parent);
  return parent ? [frame, ...lineage(run, parent)] : [frame];
}

/** What the addresses of everything in the frame's current attempt start with. */
export const attemptAddress = ({ address, attempt }: Frame): Address =>
  attempt > 1 ? `${address}~${attempt}` : address;

/** Characters that give an address its structure are escaped in ids. */
export function memberAddress(run: Run, frame: Frame, index: number): Address {
  const id = nodeAt(run, index).id.replace(/[%/#@[~:]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return frame.address === ROOT_ADDRESS ? id || '%' : `${attemptAddress(frame)}/${id}`;
}

type Child = Pick<Frame, 'address' | 'node' | 'item' | 'iteration'> & { after?: number };

/** `after` is the generation of whatever the child follows from within its parent. */
export function beginChild(run: Run, parent: Frame, { after = 0, ...child }: Child): void {
  const since = Math.max(parent.since, after, nodeAt(run, child.node).changedIn ?? 0);
  addFrame(run, { ...child, parent: parent.address, since, newest: since, attempt: 1 });
}

export function settle(run: Run, frame: Frame, outcome: Settled): void {
  run.agenda.push({ kind: 'settled', frame, outcome });
}

export function endBlock(run: Run, frame: Frame, fallback?: Address): void {
  const outcomes = blockOf(run, frame).result.map((member) => frame.outcomes?.[member]);
  const result = outcomes.find((outcome) => outcome?.status === 'completed')?.step ?? fallback;
  run.agenda.push({ kind: 'blockEnded', frame, result });
}

/** Has an activity evaluate something of `node`, as seen from `frame`. */
export function ask(
  frame: Frame,
  question: Question,
  node = frame.node,
  step = `${attemptAddress(frame)}:${question}`,
): void {
  frame.task = { kind: 'evaluate', question, node, step };
}

/** Has an activity check, gate and store what a container or an approval came to. */
export function close(frame: Frame, gathered: Omit<Gathered, 'attempt'>): void {
  frame.task = { kind: 'run', gathered: { ...gathered, attempt: frame.attempt } };
}

/** A member's failure as its container reports it. */
export function failureOf(node: PlanNode, outcome: Settled): Failure {
  const { kind, message } = outcome.failure ?? { kind: 'aborted', message: 'It did not finish.' };
  return { kind, message: node.hidden ? message : `Node "${nameOf(node)}" failed: ${message}` };
}

export function warn({ state: { warnings } }: Run, warning: string): void {
  if (warnings.length < MOST_WARNINGS && !warnings.includes(warning)) warnings.push(warning);
}
