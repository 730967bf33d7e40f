import type { Command } from 'commander';
import { createClient, type RunHandle, type RunSummary } from '../../client.ts';
import { wholeNumber } from '../options.ts';
import { note, print, printJson, printTable } from '../output.ts';
import { approvalCommands, approvalQuestion, failureLines, headline, nodeRows, statusCell } from '../run-view.ts';
import { formatDuration } from '../wording.ts';

interface Flags {
  limit: number;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('[run]', "the run's id")
    .option('-n, --limit <n>', 'how many recent runs to list', wholeNumber, 20)
    .option('--json', 'print JSON')
    .action(status);
}

async function status(id: string | undefined, flags: Flags): Promise<void> {
  const client = createClient({ onNotice: note });
  if (id === undefined) showRuns(await client.list({ limit: flags.limit }), flags);
  else await showRun(await client.get(id), flags);
}

function showRuns(runs: RunSummary[], { json }: Flags): void {
  const now = Date.now();
  const rows = runs.map(({ run, pipe, status, startedAt, endedAt = now }) => [
    ...[run, pipe, statusCell(status)],
    ...[`${formatDuration(now - startedAt)} ago`, formatDuration(endedAt - startedAt)],
  ]);
  if (json) printJson({ runs });
  else if (runs.length === 0) note('No runs yet. Start one with `penstock run PIPE`.');
  else printTable([['RUN', 'PIPE', 'STATUS', 'STARTED', 'TIME'], ...rows]);
}

async function showRun(run: RunHandle, { json }: Flags): Promise<void> {
  const report = await run.status();
  if (json) return printJson(report);
  print(headline(report));
  const rows = nodeRows(report);
  if (rows.length > 0) printTable(rows);
  const lines = [
    ...failureLines(report),
    ...report.approvals.flatMap((approval) => [approvalQuestion(approval), approvalCommands(report, approval)]),
    ...report.warnings.map((warning) => `Warning: ${warning}`),
    report.waitingFor && `Waiting for ${report.waitingFor}.`,
    `Pipe: ${report.pipe}`,
    report.workspace && `Workspace: ${report.workspace}`,
    run.url && `Web UI: ${run.url}`,
  ];
  print(lines.filter(Boolean).join('\n'));
}
