// The scheduler: plain functions over plain state. It decides what runs next, and knows nothing of Temporal.
import type { EvaluateRequest, Evaluation, NodeRequest, Outcome, PreparedRun } from '../../activities/protocol.ts';
import { bindingsFor, deadlineOf, scopeOf } from './bindings.ts';
import { dispatch, evaluated, startAttempt } from './dispatch.ts';
import { absorb, markStarted, ROOM } from './record.ts';
import { addFrame, attemptAddress, close, frameAt, lineage, nodeAt, type Run, settle } from './run.ts';
import { type Frame, ROOT_ADDRESS, ROOT_NODE, type RunState, type Task } from './state.ts';

export { abandonRun, cancelRun } from './abort.ts';
export { acceptAnswer, matchAnswer } from './approval.ts';
export { type Run, warn } from './run.ts';
export type { RunState } from './state.ts';

/** An activity to start. `frame` says where its result belongs. */
export type Launch = { frame: string } & (
  | { kind: 'run'; request: NodeRequest }
  | { kind: 'evaluate'; request: EvaluateRequest }
);

export function startRun(prepared: PreparedRun, now: number): Run {
  const warnings = [...prepared.warnings];
  const state: RunState = {
    startedAt: now,
    frames: {},
    latest: {},
    order: [],
    orderSize: 0,
    usage: {},
    warnings,
    room: ROOM,
    stops: [],
  };
  const run: Run = { prepared, state, now, agenda: [] };
  addFrame(run, { address: ROOT_ADDRESS, node: ROOT_NODE, since: 0, newest: 0, attempt: 1, startedAt: now });
  dispatch(run);
  return run;
}

/** Takes over from an earlier execution. Its activities are started again, and re-attach to their steps. */
export function resumeRun(prepared: PreparedRun, state: RunState, now: number): Run {
  for (const { task } of Object.values(state.frames)) if (task?.running) task.handedOver = true;
  return { prepared, state, now, agenda: [] };
}

/** The activities to start now, within the limit on nodes at once. */
export function takeLaunches(run: Run): Launch[] {
  const busy = Object.values(run.state.frames).filter((frame) => frame.task);
  const queued = busy.filter(({ task }) => !task?.running);
  const free = Math.max(0, run.prepared.plan.maxParallel - (busy.length - queued.length));
  const next =
    free === 0 ? [] : queued.sort((a, b) => nodeAt(run, a.node).rank - nodeAt(run, b.node).rank).slice(0, free);
  return [...busy.filter(({ task }) => task?.handedOver), ...next].flatMap((frame) =>
    frame.task ? [launch(run, frame, frame.task)] : [],
  );
}

function launch(run: Run, frame: Frame, task: Task): Launch {
  const { key, generation } = run.prepared;
  const frames = lineage(run, frame);
  task.running = true;
  task.handedOver = undefined;
  markStarted(run, task.kind === 'evaluate' && task.question === 'when' ? frames.slice(1) : frames);
  const common = { run: { key, generation }, since: frame.newest };

  if (task.kind === 'evaluate') {
    const { question, node, step } = task;
    const fromInside = ['route', 'cursor', 'outputs'].includes(question);
    const reads = question === 'outputs' ? nodeAt(run, node).pipe?.outputs : nodeAt(run, node).reads;
    const bindings = bindingsFor(run, scopeOf(run, frame, fromInside), reads);
    return { frame: frame.address, kind: 'evaluate', request: { ...common, node, step, question, bindings } };
  }
  const request: NodeRequest = {
    ...common,
    node: frame.node,
    step: attemptAddress(frame),
    bindings: bindingsFor(run, scopeOf(run, frame, false), nodeAt(run, frame.node).reads),
    deadline: deadlineOf(run, task.gathered ? frames.slice(1) : frames),
    gathered: task.gathered,
    brief: run.state.room <= 0 || undefined,
  };
  return { frame: frame.address, kind: 'run', request };
}

/** Takes an activity's result. One for a node that was aborted meanwhile is dropped. */
export function deliver(run: Run, address: string, result: { outcome: Outcome } | { evaluation: Evaluation }): void {
  const frame = frameAt(run, address);
  const task = frame?.task;
  if (!frame || !task) return;
  frame.task = undefined;
  if ('outcome' in result) settle(run, frame, absorb(run, frame, result.outcome));
  else if (task.kind === 'evaluate') evaluated(run, frame, task.question, task.step, result.evaluation);
  dispatch(run);
}

const alarmOf = (frame: Frame): number => frame.retryAt ?? frame.approval?.deadline?.at ?? Number.POSITIVE_INFINITY;

/** When `ringAlarms` next has something to do, or infinity. */
export function nextAlarm(run: Run): number {
  return Object.values(run.state.frames).reduce(
    (first, frame) => Math.min(first, alarmOf(frame)),
    Number.POSITIVE_INFINITY,
  );
}

/** Starts the retries that are due, and fails the approvals that are overdue. */
export function ringAlarms(run: Run): void {
  for (const frame of Object.values(run.state.frames).filter((due) => alarmOf(due) <= run.now)) {
    const { approval } = frame;
    frame.retryAt = undefined;
    frame.approval = undefined;
    if (approval) close(frame, { failure: approval.deadline?.failure });
    else startAttempt(run, frame);
  }
  dispatch(run);
}
