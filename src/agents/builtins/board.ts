import { z } from 'zod';
import { changeBoard, DEFAULT_BOARD, PRIORITIES, readBoard, STATUSES, type Task } from '../../host/memory/board.ts';
import { defineTool, type Tool } from '../tool.ts';
import { type BuiltinContext, writingTool } from './context.ts';
import { joinWithin } from './excerpts.ts';

const LIST_CHARACTERS = 40_000;

const projectId = z.string().trim().max(200).optional().describe("The board's name, if you were given one");
const taskId = z.string().describe('Such as T1');
const details = {
  title: z.string().trim().min(1).max(500),
  description: z.string().max(20_000).optional(),
  priority: z.enum(PRIORITIES).optional().describe('P0 is the most urgent. Default: P2'),
  tags: z.array(z.string().max(200)).max(50).optional(),
  estimatedHours: z.number().nonnegative().optional(),
};

/** A task's id is unique in the project, so only making and listing tasks needs the board's name. */
export function boardTools(context: BuiltinContext): Tool[] {
  return [
    writingTool(context, {
      name: 'create_task',
      description: "Add a task to the project's board. Returns its id.",
      input: z.object({ projectId, ...details }),
      async write({ projectId, priority = 'P2', ...rest }, stamp) {
        const board = projectId || DEFAULT_BOARD;
        const task = await changeBoard(context, { ...stamp, kind: 'create', board, details: { ...rest, priority } });
        return `Created task ${task.id}: ${task.title}`;
      },
    }),
    writingTool(context, {
      name: 'create_subtask',
      description: 'Add a subtask to a task. Returns its id.',
      input: z.object({ projectId, parentTaskId: taskId, ...details }),
      async write({ projectId, parentTaskId: parent, priority = 'P2', ...rest }, stamp) {
        const edit = { board: projectId || DEFAULT_BOARD, parent, details: { ...rest, priority } };
        const task = await changeBoard(context, { ...stamp, kind: 'create', ...edit });
        return `Created subtask ${task.id} of ${task.parent}: ${task.title}`;
      },
    }),
    writingTool(context, {
      name: 'add_dependency',
      description: 'Say that taskId cannot start until dependsOnTaskId is done. A cycle is refused.',
      input: z.object({ projectId, taskId, dependsOnTaskId: taskId }),
      async write({ taskId, dependsOnTaskId: on }, stamp) {
        const task = await changeBoard(context, { ...stamp, kind: 'depend', task: taskId, on });
        return `${task.id} depends on ${task.dependsOn.join(', ')}.`;
      },
    }),
    defineTool({
      name: 'get_ready_tasks',
      description: 'List the tasks that nobody has started and that wait for nothing, the most urgent first.',
      input: z.object({ projectId, limit: z.number().int().positive().optional().describe('Default: 20') }),
      run({ projectId, limit = 20 }) {
        const ready = readBoard(context).ready(projectId || undefined);
        if (ready.length === 0) return 'No task is ready.';
        return `Ready: ${ready.length}\n\n${joinWithin(ready.slice(0, limit).map(showTask), LIST_CHARACTERS)}`;
      },
    }),
    writingTool(context, {
      name: 'claim_task',
      description: 'Take a ready task, which moves it to in_progress. It fails if another step was first.',
      input: z.object({ projectId, taskId }),
      async write({ taskId }, stamp) {
        const task = await changeBoard(context, { ...stamp, kind: 'claim', task: taskId, step: context.stepKey });
        return `The task is yours.\n\n${showTask(task)}`;
      },
    }),
    writingTool(context, {
      name: 'transition_task',
      description: 'Set the status of a task. "done" frees those that depend on it, and "ready" gives up a claim.',
      input: z.object({ projectId, taskId, status: z.enum(STATUSES), note: z.string().max(5000).optional() }),
      async write({ taskId, status, note }, stamp) {
        const task = await changeBoard(context, { ...stamp, kind: 'transition', task: taskId, status, note });
        return `${task.id} is ${status}.`;
      },
    }),
  ];
}

function showTask({ id, priority, title, parent, tags = [], estimatedHours, description, notes }: Task): string {
  const about = [priority, parent && `subtask of ${parent}`, estimatedHours && `${estimatedHours} h`, ...tags];
  const lines = [`${id}: ${title} (${about.filter(Boolean).join(', ')})`, description];
  return [...lines, ...notes.map(({ by, text }) => `Note from ${by}: ${text}`)].filter(Boolean).join('\n');
}
