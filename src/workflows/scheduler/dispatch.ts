// The life of a node: its condition, its work, its retries, and telling its container how it ended.
import type { Address, Evaluation, Question } from '../../activities/protocol.ts';
import { delayBeforeRetry } from '../../pipe/retry.ts';
import { cancelRun } from './abort.ts';
import { actionSettled } from './actions.ts';
import { messageEvaluated } from './approval.ts';
import { scopeOf } from './bindings.ts';
import { decide } from './conditions.ts';
import { itemSettled, itemsEvaluated } from './for-each.ts';
import { graphMemberSettled, openGraph, openLayer } from './graph.ts';
import { iterationSettled, openLoop } from './loop.ts';
import { cursorEvaluated, openMachine, routeActionsEnded, routeEvaluated, visitSettled } from './machine.ts';
import { bodyEnded, hooksEnded, outputsEvaluated } from './pipe.ts';
import { recordMember } from './record.ts';
import {
  ask,
  attemptAddress,
  blockOf,
  close,
  type Event,
  frameAt,
  nodeAt,
  putFrame,
  type Run,
  removeFrame,
  settle,
} from './run.ts';
import { type Frame, ROOT_NODE, type Settled } from './state.ts';

/** Works through the agenda. Events of frames that were aborted meanwhile are dropped. */
export function dispatch(run: Run): void {
  for (const event of run.agenda) {
    if (!run.state.ending && frameAt(run, event.frame.address) === event.frame) handle(run, event);
  }
  run.agenda = [];
}

function handle(run: Run, event: Event): void {
  const { frame } = event;
  if (event.kind === 'begun') begin(run, frame);
  else if (event.kind === 'settled') end(run, frame, event.outcome);
  else if (event.kind === 'layerOpened' && frame.graph) openLayer(run, frame, frame.graph);
  else if (event.kind === 'blockEnded' && frame.pipe) bodyEnded(run, frame, frame.pipe, event.result);
  else if (event.kind === 'blockEnded') close(frame, { failure: frame.failure, result: event.result });
  else if (frame.pipe?.end) hooksEnded(run, frame, frame.pipe.end);
  else if (frame.machine) routeActionsEnded(run, frame, frame.machine);
}

function begin(run: Run, frame: Frame): void {
  const { when, reads } = nodeAt(run, frame.node);
  const holds = when === undefined || decide(run, scopeOf(run, frame, false), when, reads);
  if (holds === undefined) ask(frame, 'when');
  else conditionEvaluated(run, frame, { holds });
}

function conditionEvaluated(run: Run, frame: Frame, { holds, failure }: Evaluation): void {
  if (failure) settle(run, frame, { status: 'failed', failure, generation: run.prepared.generation });
  else if (holds) startAttempt(run, frame);
  else settle(run, frame, { status: 'skipped', generation: frame.since });
}

export function startAttempt(run: Run, frame: Frame): void {
  const { kind } = nodeAt(run, frame.node);
  if (frame.node === ROOT_NODE) openPipe(run, frame);
  else if (kind === 'call') ask(frame, 'inputs');
  else if (kind === 'group') openBlock(run, frame);
  else if (kind === 'loop') openLoop(run, frame);
  else if (kind === 'forEach') ask(frame, 'items');
  else if (kind === 'approval') ask(frame, 'message', frame.node, attemptAddress(frame));
  else frame.task = { kind: 'run' };
}

function openPipe(run: Run, frame: Frame, inputs?: Address): void {
  frame.pipe = { inputs, vars: [] };
  openBlock(run, frame);
}

function openBlock(run: Run, frame: Frame): void {
  if (blockOf(run, frame).wiring === 'graph') openGraph(run, frame);
  else openMachine(run, frame);
}

export function evaluated(run: Run, frame: Frame, question: Question, step: Address, evaluation: Evaluation): void {
  const { machine, pipe } = frame;
  if (question === 'when') conditionEvaluated(run, frame, evaluation);
  else if (question === 'items') itemsEvaluated(run, frame, step, evaluation);
  else if (question === 'message') messageEvaluated(run, frame, evaluation);
  else if (question === 'route' && machine) routeEvaluated(run, frame, machine, evaluation);
  else if (question === 'cursor' && machine) cursorEvaluated(run, frame, machine, evaluation);
  else if (question === 'outputs' && pipe) outputsEvaluated(run, frame, pipe, step, evaluation);
  else if (evaluation.failure) close(frame, { failure: evaluation.failure });
  else openPipe(run, frame, step);
}

function end(run: Run, frame: Frame, outcome: Settled): void {
  const parent = frameAt(run, frame.parent);
  const { failure } = outcome;
  const delay = failure && delayBeforeRetry(nodeAt(run, frame.node).retry, frame.attempt, failure);
  if (!parent) return;
  if (delay !== undefined) return scheduleRetry(run, frame, outcome, delay);

  const { startedAt, progress } = frame;
  const settled: Settled = startedAt === undefined ? outcome : { ...outcome, startedAt, endedAt: run.now, progress };
  removeFrame(run, frame);
  if (failure?.kind === 'cancelled') {
    recordMember(run, parent, frame.node, { ...settled, status: 'cancelled' });
    return cancelRun(run, failure.message);
  }
  if (parent.actions) return actionSettled(run, parent, frame.node, settled);

  parent.newest = Math.max(parent.newest, outcome.generation);
  if (parent.graph) graphMemberSettled(run, parent, parent.graph, frame.node, settled);
  else if (parent.machine) visitSettled(run, parent, parent.machine, settled);
  else if (parent.forEach) itemSettled(run, parent, parent.forEach, frame.item?.index ?? 0, settled);
  else iterationSettled(run, parent, frame, settled);
}

/** A container's next attempt starts afresh, under new addresses. */
function scheduleRetry(run: Run, frame: Frame, { failure }: Settled, delay: number): void {
  const { address, node, parent, since, newest, startedAt, item, iteration } = frame;
  const next = { attempt: frame.attempt + 1, feedback: failure?.message, retryAt: run.now + delay };
  putFrame(run, { address, node, parent, since, newest, startedAt, item, iteration, ...next });
}
