// The run's own pipe, or a sub-pipe: inputs, body, outputs, hooks.
import type { Address, Evaluation } from '../../activities/protocol.ts';
import { runActions } from './actions.ts';
import { ask, attemptAddress, close, nodeAt, type Run } from './run.ts';
import { type Frame, type PipeState, ROOT_NODE } from './state.ts';

export function bodyEnded(run: Run, frame: Frame, pipe: PipeState, result: Address | undefined): void {
  if (!frame.failure && nodeAt(run, frame.node).pipe?.outputs) ask(frame, 'outputs');
  else runHooks(run, frame, pipe, { failure: frame.failure, result });
}

export function outputsEvaluated(
  run: Run,
  frame: Frame,
  pipe: PipeState,
  step: Address,
  { failure }: Evaluation,
): void {
  runHooks(run, frame, pipe, failure ? { failure } : { result: step });
}

/** A hook tells of one ending, so it runs again when a retry ends in another. */
function runHooks(run: Run, frame: Frame, pipe: PipeState, end: NonNullable<PipeState['end']>): void {
  const { onComplete = [], onError = [] } = nodeAt(run, frame.node).pipe ?? {};
  pipe.end = end;
  const [hooks, name] = end.failure ? [onError, 'on_error'] : [onComplete, 'on_complete'];
  const prefix = frame.node === ROOT_NODE ? `:${name}` : `${attemptAddress(frame)}:${name}`;
  runActions(run, frame, hooks, prefix, end.failure ? run.prepared.generation : frame.newest);
}

export function hooksEnded(run: Run, frame: Frame, { failure, result }: NonNullable<PipeState['end']>): void {
  if (frame.node !== ROOT_NODE) close(frame, { failure, result });
  else if (failure) run.state.ending = { status: 'failed', error: failure.message };
  else run.state.ending = { status: 'completed', outputs: run.prepared.plan.root.outputs && result };
}
