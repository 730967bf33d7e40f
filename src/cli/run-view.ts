// How a run's report reads on a terminal.
import type { NodeReport, NodeStatus, PendingApproval, RunReport } from '../pipe/report.ts';
import type { Cell, Colour } from './output.ts';
import { plain, plainLine } from './plain.ts';
import { commandFor, formatDuration, formatUsage } from './wording.ts';

/** `rank` is who keeps their row when not all fit. */
const STYLES: Record<NodeStatus, { mark: string; colour: Colour; rank: number }> = {
  waiting: { mark: '?', colour: 'yellow', rank: 0 },
  failed: { mark: '✗', colour: 'red', rank: 1 },
  running: { mark: '▸', colour: 'cyan', rank: 2 },
  cancelled: { mark: '■', colour: 'yellow', rank: 3 },
  completed: { mark: '✓', colour: 'green', rank: 4 },
  blocked: { mark: '⊘', colour: 'dim', rank: 5 },
  pending: { mark: '·', colour: 'dim', rank: 6 },
  skipped: { mark: '-', colour: 'dim', rank: 7 },
};

export const markOf = (status: NodeStatus): string => STYLES[status].mark;

export const statusCell = (status: NodeStatus): Cell => ({ text: status, colour: STYLES[status].colour });

const elapsed = ({ startedAt, endedAt }: Pick<NodeReport, 'startedAt' | 'endedAt'>): string =>
  startedAt === undefined ? '' : formatDuration((endedAt ?? Date.now()) - startedAt);

function remarks({ progress, attempts = 1, kept, usage }: NodeReport): string[] {
  const position =
    progress?.total === undefined ? `iteration ${progress?.done}` : `${progress.done} of ${progress.total}`;
  return [
    progress ? position : '',
    attempts > 1 ? `attempt ${attempts}` : '',
    kept ? 'kept' : '',
    usage ? formatUsage(usage) : '',
  ].filter(Boolean);
}

/** A row for each node. Where that is more than `most`, the rows that matter most right now. */
export function nodeRows(report: RunReport, most = Number.POSITIVE_INFINITY): Cell[][] {
  const nodes = Object.entries(report.nodes);
  const shown = new Set(
    nodes
      .toSorted(([, a], [, b]) => STYLES[a.status].rank - STYLES[b.status].rank || (b.endedAt ?? 0) - (a.endedAt ?? 0))
      .slice(0, most),
  );
  return nodes
    .filter((entry) => shown.has(entry))
    .map(([name, node]) => {
      const { mark, colour } = STYLES[node.status];
      const remark: Cell = { text: remarks(node).join(', '), colour: 'dim' };
      return [{ text: mark, colour }, name, statusCell(node.status), elapsed(node), remark];
    });
}

export function nodeLine(name: string, node: NodeReport): string {
  const time = node.endedAt === undefined || node.kept ? '' : elapsed(node);
  const details = [time, ...remarks(node)].filter(Boolean).join(', ');
  return `${STYLES[node.status].mark} ${plainLine(name)} ${node.status}${details && ` (${details})`}`;
}

export function tally({ nodes }: RunReport): string {
  const statuses = Object.values(nodes).map((node) => node.status);
  return Object.keys(STYLES)
    .map((status) => ({ status, amount: statuses.filter((one) => one === status).length }))
    .flatMap(({ status, amount }) => (amount > 0 ? [`${amount} ${status}`] : []))
    .join(', ');
}

export function headline(report: RunReport): string {
  const time = elapsed(report);
  const state = {
    running: `has been running for ${time}`,
    waiting: 'is waiting for an answer',
    completed: `completed in ${time}`,
    failed: `failed after ${time}`,
    cancelled: `was cancelled after ${time}`,
  }[report.status];
  const usage = report.usage ? ` ${formatUsage(report.usage)}.` : '';
  return `Run ${plainLine(report.run)} ${state}${report.scripted ? ' (scripted replies)' : ''}.${usage}`;
}

const MOST_FAILURES = 5;

/** Each failed node with its cause, then the run's own error where that says more. */
export function failureLines(report: RunReport): string[] {
  if (report.status !== 'failed' && report.status !== 'cancelled') return [];
  const failed = Object.entries(report.nodes).filter(([, node]) => node.status === 'failed' && node.error);
  // A container only repeats the error of the node inside it.
  const causes = failed.filter(
    ([, node]) => !failed.some(([inner]) => node.error?.includes(`Node "${inner}" failed: `)),
  );
  const lines = causes
    .slice(0, MOST_FAILURES)
    .map(([name, node]) => `Node "${plainLine(name)}" failed: ${indentRest(node.error ?? '')}`);
  if (causes.length > MOST_FAILURES) lines.push(`${causes.length - MOST_FAILURES} more nodes failed.`);
  const { error } = report;
  const isRepeat = failed.some(([, node]) => error?.includes((node.error ?? '').split('\n')[0]?.slice(0, 100) ?? ''));
  return error && !isRepeat ? [...lines, indentRest(error)] : lines;
}

const indentRest = (text: string): string => plain(text).trimEnd().replaceAll('\n', '\n    ');

export const approvalQuestion = ({ node, message, deadline }: PendingApproval): string =>
  `Node "${plainLine(node)}" asks: ${indentRest(message)}` +
  (deadline === undefined ? '' : `\n  It waits for another ${formatDuration(deadline - Date.now())}.`);

export function approvalCommands({ run, approvals }: RunReport, { node, step, decisions }: PendingApproval): string {
  const isAlone = approvals.filter((other) => other.node === node).length <= 1;
  const which = ['--node', isAlone ? node : step];
  const others = decisions.filter((decision) => decision !== 'approve' && decision !== 'reject');
  return [
    commandFor('approve', run, ...which),
    ...others.map((decision) => commandFor('approve', run, ...which, '--decision', decision)),
    commandFor('reject', run, ...which),
  ]
    .map((command) => `  ${command}`)
    .join('\n');
}
