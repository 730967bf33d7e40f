import type { Failure } from '../../pipe/failure.ts';
import { recordMember } from './record.ts';
import { attemptAddress, frameAt, lineage, type Run, removeFrame } from './run.ts';
import { type Frame, ROOT_ADDRESS } from './state.ts';

/** Drops everything inside a frame and has its processes ended. */
export function abortInside(run: Run, outer: Frame, status: 'failed' | 'cancelled', failure: Failure): void {
  const inside = Object.values(run.state.frames).filter(
    (frame) => frame !== outer && lineage(run, frame).includes(outer),
  );
  for (const frame of inside) {
    const { startedAt, progress, task } = frame;
    const parent = frameAt(run, frame.parent);
    if (task?.running && task.kind === 'run') run.state.stops.push(attemptAddress(frame));
    if (parent && startedAt !== undefined) {
      const generation = run.prepared.generation;
      recordMember(run, parent, frame.node, { status, failure, generation, startedAt, endedAt: run.now, progress });
    }
  }
  for (const frame of inside) removeFrame(run, frame);
}

function endRun(run: Run, status: 'failed' | 'cancelled', failure: Failure): void {
  const root = frameAt(run, ROOT_ADDRESS);
  if (!root || run.state.ending) return;
  abortInside(run, root, status, failure);
  root.task = undefined;
  run.state.ending = { status, error: failure.message };
}

export const cancelRun = (run: Run, message: string): void => endRun(run, 'cancelled', { kind: 'cancelled', message });

/** Fails the run at once, without its hooks. */
export const abandonRun = (run: Run, message: string): void => endRun(run, 'failed', { kind: 'limit', message });
