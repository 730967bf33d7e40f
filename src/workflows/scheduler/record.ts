import { addUsage } from '../../pipe/report.ts';
import { lineage, nameOf, nodeAt, type Run, warn } from './run.ts';
import { type Frame, ROOT_ADDRESS, type Settled } from './state.ts';

/** Characters of outputs and errors that a run may hold in its state, and so carry through history. */
export const ROOM = 256 * 1024;
/** What is this short is held even after the room is used up. */
const BRIEF = 64;
/** The report names each visit, and has to fit in one payload. */
const ORDER_ROOM = 600_000;

/** Notes a member's outcome in its block, and for the report. */
export function recordMember(run: Run, block: Frame, member: number, outcome: Settled): void {
  block.outcomes ??= {};
  block.outcomes[member] = outcome;
  if (block.address !== ROOT_ADDRESS && !nodeAt(run, member).hidden) run.state.latest[member] = outcome;
}

/** Takes from an activity's outcome what belongs to the whole run, and returns what stays with the node. */
export function absorb(run: Run, frame: Frame, { usage, warnings, vars, ...outcome }: Settled): Settled {
  const frames = lineage(run, frame);
  for (const { node } of frames) {
    const total = addUsage(run.state.usage[node], usage);
    if (total) run.state.usage[node] = total;
  }
  for (const warning of warnings ?? []) warn(run, `${nameOf(nodeAt(run, frame.node))}: ${warning}`);

  const pipe = frames.slice(1).find((around) => around.pipe)?.pipe;
  if (pipe && vars && outcome.step !== undefined) {
    const earlier = pipe.vars.map(({ step, names }) => ({ step, names: names.filter((name) => !vars.includes(name)) }));
    pipe.vars = [...earlier.filter(({ names }) => names.length > 0), { step: outcome.step, names: vars }];
  }

  const size = JSON.stringify([outcome.value, outcome.preview, outcome.failure?.message]).length;
  run.state.room -= size;
  return run.state.room >= 0 || size <= BRIEF ? outcome : withoutText(outcome);
}

/** The texts stay in the run's folder. A failure keeps enough to be recognised. */
function withoutText({ value, preview, failure, ...outcome }: Settled): Settled {
  const hasOutput = value !== undefined || preview !== undefined;
  return {
    ...outcome,
    ...(hasOutput && { preview: '' }),
    ...(failure && { failure: { ...failure, message: failure.message.slice(0, 2 * BRIEF) } }),
  };
}

/** A node starts with its first activity, so containers that are only queued are not yet on the clock. */
export function markStarted(run: Run, frames: Frame[]): void {
  for (const frame of frames.toReversed()) {
    frame.attemptStartedAt ??= run.now;
    if (frame.startedAt !== undefined) continue;
    frame.startedAt = run.now;
    const node = nodeAt(run, frame.node);
    if (node.hidden) continue;
    run.state.orderSize += nameOf(node).length + 3;
    if (run.state.orderSize <= ORDER_ROOM) run.state.order.push(frame.node);
    else warn(run, `Only the first ${run.state.order.length} visits are listed in the order.`);
  }
}
