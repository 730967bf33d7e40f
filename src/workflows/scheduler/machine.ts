// A block wired by routes: one node at a time, cycles allowed, visits capped.
import type { Evaluation } from '../../activities/protocol.ts';
import type { Failure } from '../../pipe/failure.ts';
import { DEFAULTS } from '../../pipe/limits.ts';
import type { PlanNode, PlanTarget } from '../../pipe/plan.ts';
import { runActions } from './actions.ts';
import { scopeOf } from './bindings.ts';
import { decide } from './conditions.ts';
import { recordMember } from './record.ts';
import { ask, beginChild, blockOf, endBlock, failureOf, memberAddress, nameOf, nodeAt, type Run } from './run.ts';
import type { Frame, MachineState, Settled } from './state.ts';

export function openMachine(run: Run, frame: Frame): void {
  const [first] = blockOf(run, frame).members;
  frame.machine = { visits: {}, visitsForItem: {}, cursors: [], at: first ?? 0 };
  move(run, frame, frame.machine, first === undefined ? 'end' : { goto: first });
}

export function visitSettled(run: Run, frame: Frame, machine: MachineState, outcome: Settled): void {
  const node = nodeAt(run, machine.at);
  recordMember(run, frame, machine.at, outcome);
  if (outcome.status === 'completed') machine.last = outcome.step;
  if (outcome.status === 'failed' && node.onFailure !== 'ignore') frame.failure ??= failureOf(node, outcome);
  if (outcome.status === 'failed' && node.onFailure === undefined) return endBlock(run, frame);

  const scope = scopeOf(run, frame, true);
  for (const [index, { when }] of (node.routes ?? []).entries()) {
    const fits = when === undefined || decide(run, scope, when, node.reads);
    if (fits === undefined) return ask(frame, 'route', machine.at, `${visitAddress(run, frame, machine)}:route`);
    if (fits) return takeRoute(run, frame, machine, index);
  }
  takeRoute(run, frame, machine, -1);
}

export function routeEvaluated(run: Run, frame: Frame, machine: MachineState, { failure, number }: Evaluation): void {
  if (failure) fail(run, frame, machine, failure);
  else takeRoute(run, frame, machine, number ?? -1);
}

export function cursorEvaluated(run: Run, frame: Frame, machine: MachineState, { failure, number }: Evaluation): void {
  if (failure) return fail(run, frame, machine, failure);
  machine.cursors.push({ head: machine.at, list: cursorAddress(run, frame, machine.at), count: number ?? 0, index: 0 });
  move(run, frame, machine, { goto: machine.at });
}

export function routeActionsEnded(run: Run, frame: Frame, machine: MachineState): void {
  move(run, frame, machine, machine.target ?? 'end');
}

const cursorAddress = (run: Run, frame: Frame, head: number): string => `${memberAddress(run, frame, head)}:cursor`;

function visitAddress(run: Run, frame: Frame, { at, visits }: MachineState): string {
  const visit = visits[at] ?? 1;
  return memberAddress(run, frame, at) + (visit > 1 ? `#${visit}` : '');
}

function takeRoute(run: Run, frame: Frame, machine: MachineState, index: number): void {
  const route = nodeAt(run, machine.at).routes?.[index];
  if (!route) {
    const verdict = frame.outcomes?.[machine.at]?.verdict;
    const result = verdict === undefined ? 'its result' : `its verdict ${verdict}`;
    return fail(run, frame, machine, routeFailure(`None of its routes fits ${result}, so the run cannot go on.`));
  }
  const { streak } = machine;
  const count = streak?.node === machine.at && streak.route === index ? streak.count + 1 : 1;
  machine.streak = { node: machine.at, route: index, count };
  if (route.limit !== undefined && count > route.limit) {
    return fail(
      run,
      frame,
      machine,
      routeFailure(`It may take this route ${route.limit} times in a row, and no more.`),
    );
  }
  machine.target = route.to;
  runActions(run, frame, route.actions ?? [], `${visitAddress(run, frame, machine)}:action`, frame.newest);
}

function move(run: Run, frame: Frame, machine: MachineState, target: PlanTarget): void {
  if (target === 'end') endBlock(run, frame, machine.last);
  else if (target === 'advance') advanceCursor(run, frame, machine);
  else if ('fail' in target) fail(run, frame, machine, routeFailure(target.fail));
  else goTo(run, frame, machine, target.goto);
}

/** Past its last item a cursor stays there, so coming back repeats that item. */
function advanceCursor(run: Run, frame: Frame, machine: MachineState): void {
  const cursor = machine.cursors.findLast(({ finished }) => !finished) ?? machine.cursors.at(-1);
  if (!cursor)
    return fail(run, frame, machine, routeFailure('It asks for the next item, but no list is being walked.'));
  if (cursor.index + 1 < cursor.count) {
    cursor.index++;
    machine.visitsForItem = {};
    return goTo(run, frame, machine, cursor.head);
  }
  const done = nodeAt(run, cursor.head).cursorDone ?? 'end';
  const isLastOpen = machine.cursors.every((other) => other === cursor || other.finished);
  cursor.finished = true;
  move(run, frame, machine, done === 'advance' && isLastOpen ? 'end' : done);
}

function goTo(run: Run, frame: Frame, machine: MachineState, member: number): void {
  const node = nodeAt(run, member);
  const cursor = machine.cursors.find(({ head }) => head === member);
  machine.at = member;
  if (node.cursorDone && !cursor) return ask(frame, 'cursor', member, cursorAddress(run, frame, member));

  const visits = (machine.visitsForItem[member] ?? 0) + 1;
  machine.visitsForItem[member] = visits;
  if (visits > (node.maxVisits ?? DEFAULTS.visits)) return fail(run, frame, machine, tooManyVisits(node));
  if (cursor) {
    machine.cursors = [...machine.cursors.filter((other) => other !== cursor), cursor];
    cursor.finished = false;
    if (cursor.count === 0) return advanceCursor(run, frame, machine);
  }
  machine.visits[member] = (machine.visits[member] ?? 0) + 1;
  beginChild(run, frame, { address: visitAddress(run, frame, machine), node: member, after: frame.newest });
}

const routeFailure = (message: string): Failure => ({ kind: 'route', message });

function tooManyVisits(node: PlanNode): Failure {
  const cap = node.maxVisits ?? DEFAULTS.visits;
  const message = `"${nameOf(node)}" reached its limit of ${cap} visits. Raise max_visits and retry, or mend the cycle.`;
  return { kind: 'limit', message };
}

/** Fails the machine, and shows the failure on the node that it is at. */
function fail(run: Run, frame: Frame, machine: MachineState, failure: Failure): void {
  const outcome: Settled = { generation: frame.newest, ...frame.outcomes?.[machine.at], status: 'failed', failure };
  recordMember(run, frame, machine.at, outcome);
  frame.failure = failureOf(nodeAt(run, machine.at), outcome);
  endBlock(run, frame);
}
