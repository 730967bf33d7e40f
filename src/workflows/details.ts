// What the Web UI shows under "Current Details".
import { toText } from '../pipe/json.ts';
import { markdownText } from '../pipe/markdown.ts';
import type { NodeReport } from '../pipe/report.ts';
import { formatDuration } from '../pipe/retry.ts';
import { reportOf } from './report.ts';
import { nameOf, nodeAt, type Run } from './scheduler/run.ts';

/** The table is made anew after every step, so a large pipe gets a short one. */
const MOST_ROWS = 60;

const cell = (content: string): string => markdownText(content, 160);

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');

export function detailsOf(run: Run): string {
  const { description, inputs, storedInputs, plan } = run.prepared;
  // A run that Penstock's client started has these in its static details.
  const isStartedByName = !run.prepared.isBesideFiles;
  const given = [
    ...Object.entries(inputs).map(([name, value]) => [cell(name), cell(toText(value))]),
    ...storedInputs.map((name) => [cell(name), "(in the run's folder)"]),
  ];
  const sections = [
    isStartedByName && description && markdownText(description, 600),
    isStartedByName && given.length > 0 && table(['Input', 'Value'], given.slice(0, MOST_ROWS)),
    plan.nodes.length > MOST_ROWS ? runningNodes(run) : allNodes(run),
  ];
  return sections.filter(Boolean).join('\n\n');
}

function allNodes(run: Run): string {
  const { nodes, approvals } = reportOf(run, '');
  const rows = Object.entries(nodes).map(([name, node]) => {
    const note = approvals.find((approval) => approval.node === name)?.message ?? node.error ?? toText(node.output);
    return [cell(name), stateOf(node), timeOf(node), cell(note)];
  });
  return table(['Node', 'State', 'Time', 'Result'], rows);
}

function stateOf({ status, progress }: NodeReport): string {
  if (!progress) return status;
  return `${status} (${progress.total === undefined ? `iteration ${progress.done}` : `${progress.done} of ${progress.total}`})`;
}

function timeOf({ startedAt, endedAt }: NodeReport): string {
  return startedAt === undefined || endedAt === undefined ? '' : formatDuration(endedAt - startedAt);
}

function runningNodes(run: Run): string {
  const rows = Object.values(run.state.frames)
    .filter((frame) => frame.task?.running || frame.approval)
    .slice(0, MOST_ROWS)
    .map((frame) => [cell(nameOf(nodeAt(run, frame.node))), frame.approval ? 'waiting' : 'running']);
  return `${run.state.order.length} nodes have started.\n\n${table(['Node', 'State'], rows)}`;
}
