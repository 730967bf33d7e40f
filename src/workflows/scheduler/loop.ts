import { attemptAddress, beginChild, close, nodeAt, type Run } from './run.ts';
import type { Frame, Settled } from './state.ts';

export function openLoop(run: Run, frame: Frame): void {
  iterate(run, frame, { number: 1 });
}

export function iterationSettled(run: Run, frame: Frame, body: Frame, outcome: Settled): void {
  const { maxIterations = 1 } = nodeAt(run, frame.node);
  const number = body.iteration?.number ?? 1;
  if (outcome.status !== 'completed' || outcome.endsLoop) {
    close(frame, { result: outcome.step, failure: outcome.failure });
  } else if (number < maxIterations) {
    iterate(run, frame, { number: number + 1, previous: outcome, nodes: body.outcomes });
  } else {
    const message = `The loop did not end within ${maxIterations} iterations. Raise max_iterations and retry to go on.`;
    close(frame, { result: outcome.step, failure: { kind: 'max_iterations_exceeded', message } });
  }
}

function iterate(run: Run, frame: Frame, iteration: NonNullable<Frame['iteration']>): void {
  const { body = -1 } = nodeAt(run, frame.node);
  frame.progress = { done: iteration.number };
  const address = `${attemptAddress(frame)}@${iteration.number}`;
  beginChild(run, frame, { address, node: body, iteration, after: frame.newest });
}
