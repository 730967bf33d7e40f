import type { Command } from 'commander';
import { readBoard, type Task } from '../../host/memory/board.ts';
import { Refusal } from '../../host/refusal.ts';
import { here } from '../here.ts';
import { note, print, printJson, printTable } from '../output.ts';

interface Flags {
  board?: string;
  ready?: boolean;
  json?: boolean;
}

type Shown = Task & { waitsFor: string[] };

export function define(command: Command): void {
  command
    .argument('[task]', 'show one task in full, such as T1')
    .option('--board <name>', 'only the tasks that agents filed under this projectId')
    .option('--ready', 'only the tasks that can be claimed, the most urgent first')
    .option('--json', 'print JSON')
    .action(show);
}

function show(id: string | undefined, flags: Flags): void {
  const board = readBoard(here());
  const chosen = flags.ready ? board.ready(flags.board) : byFamily(board.tasks(flags.board));
  const tasks = chosen.map((task) => ({ ...task, waitsFor: board.waitsFor(task) }));
  if (id === undefined) return flags.json ? printJson({ tasks }) : showAll(tasks);
  const task = tasks.find((one) => one.id === id.toUpperCase());
  if (!task) throw new Refusal(`This project has no task "${id}". See \`penstock board\`.`);
  return flags.json ? printJson(task) : showOne(task);
}

/** Each task is followed by its subtasks. */
const byFamily = (tasks: Task[]): Task[] =>
  tasks.flatMap((task) => (task.parent ? [] : [task, ...tasks.filter(({ parent }) => parent === task.id)]));

function showAll(tasks: Shown[]): void {
  if (tasks.length === 0) return note(`No tasks were found for ${process.cwd()}.`);
  const rows = tasks.map(({ id, parent, board, status, priority, claim, waitsFor, title }) => [
    ...[parent ? `└ ${id}` : id, board, status, priority],
    ...[claim?.by ?? '', waitsFor.join(' '), title],
  ]);
  printTable([['TASK', 'BOARD', 'STATUS', 'PRIORITY', 'CLAIMED BY', 'WAITS FOR', 'TITLE'], ...rows]);
}

function showOne(task: Shown): void {
  const facts = {
    Status: task.status,
    Priority: task.priority,
    Board: task.board,
    'Subtask of': task.parent,
    'Depends on': task.dependsOn.join(' '),
    'Waits for': task.waitsFor.join(' '),
    'Claimed by': task.claim?.by,
    Tags: task.tags?.join(', '),
    Hours: task.estimatedHours?.toString(),
  };
  print(`${task.id}: ${task.title}`);
  printTable(Object.entries(facts).flatMap(([name, value]) => (value ? [[name, value]] : [])));
  if (task.description) print(`\n${task.description}`);
  for (const { by, status, text } of task.notes) print(`\n${by}, on moving it to ${status}: ${text}`);
}
