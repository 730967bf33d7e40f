// Hooks and the actions of a route: they run in order, and a failure is only a warning.
import type { Address } from '../../activities/protocol.ts';
import { beginChild, nameOf, nodeAt, type Run, warn } from './run.ts';
import type { Frame, Settled } from './state.ts';

export function runActions(run: Run, frame: Frame, actions: number[], prefix: Address, after: number): void {
  frame.actions = { all: actions, next: 0, prefix, after };
  beginNext(run, frame);
}

export function actionSettled(run: Run, frame: Frame, action: number, { failure }: Settled): void {
  if (failure) warn(run, `"${nameOf(nodeAt(run, action))}" failed: ${failure.message}`);
  beginNext(run, frame);
}

function beginNext(run: Run, frame: Frame): void {
  const { actions } = frame;
  const node = actions?.all[actions.next++];
  if (actions && node !== undefined) {
    beginChild(run, frame, { address: `${actions.prefix}.${actions.next}`, node, after: actions.after });
  } else {
    frame.actions = undefined;
    run.agenda.push({ kind: 'actionsEnded', frame });
  }
}
