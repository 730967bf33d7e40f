import type { NodeReport, NodeStatus, RunReport } from '../pipe/report.ts';
import { pendingApprovals } from './scheduler/approval.ts';
import { frameAt, lineage, nameOf, nodeAt, type Run } from './scheduler/run.ts';
import { type Frame, ROOT_ADDRESS, ROOT_NODE, type Settled } from './scheduler/state.ts';

/** The run as it stands. Its outputs are in the run's folder, so whoever has that fills them in. */
export function reportOf(run: Run, id: string): RunReport {
  const { prepared, state } = run;
  const approvals = pendingApprovals(run);
  const frames = Object.values(state.frames);
  const isIdle = approvals.length > 0 && frames.every((frame) => !frame.task);
  return {
    run: id,
    pipe: prepared.pipe,
    status: state.ending?.status ?? (isIdle ? 'waiting' : 'running'),
    outputs: {},
    order: state.order.map((index) => nameOf(nodeAt(run, index))),
    nodes: Object.fromEntries(nodeReports(run, frames)),
    error: state.ending?.error ?? null,
    startedAt: state.startedAt,
    endedAt: state.ending && run.now,
    approvals,
    warnings: state.warnings,
    usage: state.usage[ROOT_NODE],
    scripted: prepared.scripted,
  };
}

function nodeReports(run: Run, frames: Frame[]): [string, NodeReport][] {
  const { prepared, state } = run;
  const settled = { ...state.latest, ...frameAt(run, ROOT_ADDRESS)?.outcomes };
  const live = new Map(frames.filter((frame) => frame.startedAt !== undefined).map((frame) => [frame.node, frame]));
  const around = (test: (frame: Frame) => unknown): Set<number> =>
    new Set(frames.filter(test).flatMap((frame) => lineage(run, frame).map(({ node }) => node)));
  const [working, asking] = [around((frame) => frame.task), around((frame) => frame.approval)];
  // What never began is pending while it still could, or would have but for the cancellation.
  const unreached: NodeStatus = state.ending && state.ending.status !== 'cancelled' ? 'skipped' : 'pending';

  return prepared.plan.nodes.flatMap((node, index): [string, NodeReport][] => {
    if (node.hidden) return [];
    const [frame, outcome] = [live.get(index), settled[index]];
    let report: NodeReport = { status: unreached, output: null, error: null };
    if (frame) {
      const status = asking.has(index) && !working.has(index) ? 'waiting' : 'running';
      report = { ...report, status, startedAt: frame.startedAt, progress: frame.progress };
    } else if (outcome) report = settledReport(outcome, prepared.generation);
    return [[nameOf(node), { ...report, usage: state.usage[index] }]];
  });
}

function settledReport(outcome: Settled, generation: number): NodeReport {
  const { status, value, preview, failure, startedAt, endedAt, attempts, progress, step } = outcome;
  return {
    status,
    output: value ?? preview ?? null,
    truncated: preview === undefined ? undefined : true,
    error: failure?.message ?? null,
    errorKind: failure?.kind,
    startedAt,
    endedAt,
    attempts,
    progress,
    kept: (status === 'completed' && outcome.generation < generation) || undefined,
    step,
  };
}

/** For an activity that reads the outputs from the run's folder anyway. */
export function withoutOutputs(report: RunReport): RunReport {
  const nodes = Object.entries(report.nodes).map(([name, node]) => [name, { ...node, output: null }]);
  return { ...report, nodes: Object.fromEntries(nodes) };
}
