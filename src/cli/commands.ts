import type { Command } from 'commander';

/** A command's file adds its arguments, options and action. The action sets `process.exitCode` unless that is 0. */
type Entry = [name: string, summary: string, load: () => Promise<{ define(command: Command): void }>];

/** In the order of `--help`. Only the command that was asked for is loaded. */
export const COMMANDS: Entry[] = [
  ['init', 'Make a small pipe, with its test', () => import('./commands/init.ts')],
  ['run', 'Start a run and follow it', () => import('./commands/run.ts')],
  ['validate', 'Report every problem in pipes', () => import('./commands/validate.ts')],
  ['test', 'Test pipes against scripted replies', () => import('./commands/test.ts')],
  ['list', 'List the pipes on offer', () => import('./commands/list.ts')],
  ['graph', 'Draw a pipe', () => import('./commands/graph.ts')],
  ['build', 'Have a model compose a workflow from a description', () => import('./commands/build.ts')],
  ['wait', 'Follow a run to its end', () => import('./commands/wait.ts')],
  ['status', 'Show one run, or the recent ones', () => import('./commands/status.ts')],
  ['logs', "Print what a run's steps wrote", () => import('./commands/logs.ts')],
  ['report', 'Write a page about a run', () => import('./commands/report.ts')],
  ['cancel', 'Stop a run', () => import('./commands/cancel.ts')],
  ['retry', 'Continue a failed or cancelled run', () => import('./commands/retry.ts')],
  ['approve', 'Say yes to a waiting approval', () => import('./commands/approve.ts')],
  ['reject', 'Say no to a waiting approval', () => import('./commands/reject.ts')],
  ['trigger', 'Start pipes on a schedule, a file change or a webhook', () => import('./commands/trigger.ts')],
  ['memory', 'Read, search and add to what agents remember', () => import('./commands/memory.ts')],
  ['board', "Show the agents' task board", () => import('./commands/board.ts')],
  ['worker', 'Run a worker in the foreground', () => import('./commands/worker.ts')],
  ['engine', 'Start, stop or inspect the local engine', () => import('./commands/engine.ts')],
  ['prune', 'Remove the files and worktrees of old runs', () => import('./commands/prune.ts')],
  ['doctor', 'Check that this machine is set up', () => import('./commands/doctor.ts')],
];
