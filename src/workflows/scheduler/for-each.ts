import type { Evaluation } from '../../activities/protocol.ts';
import { attemptAddress, beginChild, close, nodeAt, type Run } from './run.ts';
import type { ForEachState, Frame, Settled } from './state.ts';

const itemAddress = (frame: Frame, index: number): string => `${attemptAddress(frame)}[${index}]`;

export function itemsEvaluated(run: Run, frame: Frame, list: string, { failure, number = 0 }: Evaluation): void {
  if (failure) return close(frame, { failure });
  frame.forEach = { list, count: number, next: 0, active: 0, skipped: [] };
  advance(run, frame, frame.forEach);
}

export function itemSettled(run: Run, frame: Frame, each: ForEachState, index: number, outcome: Settled): void {
  const { toleratesFailure, body = -1 } = nodeAt(run, frame.node);
  each.active--;
  if (outcome.step === undefined) each.skipped.push(index);
  else if (outcome.step !== itemAddress(frame, index)) each.retried = { ...each.retried, [index]: outcome.step };
  if (outcome.failure && !toleratesFailure && nodeAt(run, body).onFailure !== 'ignore') {
    frame.failure ??= { ...outcome.failure, message: `Item ${index + 1} of ${each.count}: ${outcome.failure.message}` };
  }
  advance(run, frame, each);
}

function advance(run: Run, frame: Frame, each: ForEachState): void {
  const { parallel = 1, body = -1 } = nodeAt(run, frame.node);
  const atOnce = Math.min(parallel, run.prepared.plan.maxParallel);
  for (; !frame.failure && each.next < each.count && each.active < atOnce; each.next++, each.active++) {
    const item = { list: each.list, index: each.next };
    beginChild(run, frame, { address: itemAddress(frame, each.next), node: body, item });
  }
  frame.progress = { done: each.next - each.active, total: each.count };
  if (each.active > 0) return;
  const items = { prefix: attemptAddress(frame), count: each.next, skipped: each.skipped, retried: each.retried };
  close(frame, { failure: frame.failure, items });
}
