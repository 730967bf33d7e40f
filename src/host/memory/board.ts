// A project's task board is what its log of changes comes to. Of two changes that race, the one that reached the log
// first holds, and every reader refuses the other alike. So the rules here are part of the stored form.
import { appendToLog, type Entry, type ProjectPlace, projectLog, readLog } from './log.ts';

export const STATUSES = ['backlog', 'planning', 'ready', 'in_progress', 'review', 'blocked', 'done', 'failed'] as const;
export const PRIORITIES = ['P0', 'P1', 'P2', 'P3'] as const;
export const DEFAULT_BOARD = 'default';

type Status = (typeof STATUSES)[number];

export interface TaskDetails {
  title: string;
  description?: string;
  priority: (typeof PRIORITIES)[number];
  tags?: string[];
  estimatedHours?: number;
}

export interface Task extends TaskDetails {
  id: string;
  board: string;
  parent?: string;
  status: Status;
  dependsOn: string[];
  claim?: { by: string; run?: string; at: string };
  notes: { by: string; at: string; status: Status; text: string }[];
  createdBy: string;
  createdAt: string;
}

export type Edit =
  | { kind: 'create'; board: string; parent?: string; details: TaskDetails }
  | { kind: 'depend'; task: string; on: string }
  /** `step` tells apart the steps of one agent that run at once. */
  | { kind: 'claim'; task: string; step: string }
  | { kind: 'transition'; task: string; status: Status; note?: string };

type Change = Entry & Edit;

/** A change that the board's rules do not allow. */
class Disallowed extends Error {}

const UNSTARTED: Status[] = ['backlog', 'planning', 'ready'];

export class Board {
  readonly #tasks = new Map<string, Task>();
  readonly #children = new Map<string, string[]>();
  readonly #claimingSteps = new Map<string, string>();

  /** In the order of their making. */
  tasks(board?: string): Task[] {
    return [...this.#tasks.values()].filter((task) => board === undefined || task.board === board);
  }

  /** Those that can be claimed, the most urgent first. */
  ready(board?: string): Task[] {
    return this.tasks(board)
      .filter((task) => UNSTARTED.includes(task.status) && this.waitsFor(task).length === 0)
      .sort((a, b) => a.priority.localeCompare(b.priority));
  }

  waitsFor(task: Task): string[] {
    return this.#needs(task).filter((id) => this.#get(id).status !== 'done');
  }

  /** Gives the task that changed, or throws and changes nothing. */
  apply(change: Change): Task | undefined {
    switch (change.kind) {
      case 'create':
        return this.#create(change);
      case 'depend':
        return this.#depend(this.#get(change.task), this.#get(change.on));
      case 'claim':
        return this.#claim(this.#get(change.task), change);
      case 'transition':
        return this.#transition(this.#get(change.task), change);
      default:
        return undefined;
    }
  }

  #get(id: string): Task {
    const task = this.#tasks.get(id.trim().toUpperCase());
    if (!task) throw new Disallowed(`There is no task "${id}". Use the id that creating it gave, such as T1.`);
    return task;
  }

  /** A task comes after its dependencies, after those of its parent, and after its own subtasks. */
  #needs(task: Task): string[] {
    const inherited = task.parent === undefined ? [] : this.#get(task.parent).dependsOn;
    return [...new Set([...task.dependsOn, ...inherited, ...(this.#children.get(task.id) ?? [])])];
  }

  #create({ board, parent: parentId, details, by, at }: Change & { kind: 'create' }): Task {
    const parent = parentId === undefined ? undefined : this.#get(parentId);
    if (parent?.parent) throw new Disallowed(`${parent.id} is a subtask itself. Add this one to ${parent.parent}.`);
    const id = `T${this.#tasks.size + 1}`;
    const task: Task = {
      id,
      ...details,
      board: parent?.board ?? board,
      parent: parent?.id,
      status: 'backlog',
      dependsOn: [],
      notes: [],
      createdBy: by,
      createdAt: at,
    };
    this.#tasks.set(id, task);
    if (parent) this.#children.set(parent.id, [...(this.#children.get(parent.id) ?? []), id]);
    return task;
  }

  #depend(task: Task, on: Task): Task {
    const cycle = this.#route(on, [task.id, ...(this.#children.get(task.id) ?? [])]);
    if (cycle) {
      const chain = [...new Set([task.id, ...cycle.slice(0, -1)]), cycle.at(-1)].join(' -> ');
      throw new Disallowed(
        `${task.id} cannot depend on ${on.id}: that would make a cycle (${chain}). ` +
          "A task also waits for its subtasks, and a subtask for its parent's dependencies.",
      );
    }
    if (!task.dependsOn.includes(on.id)) task.dependsOn.push(on.id);
    return task;
  }

  /** The shortest chain of needs from a task to one of the goals. */
  #route(from: Task, goals: string[]): string[] | undefined {
    const routes = new Map([[from.id, [from.id]]]);
    for (const [id, route] of routes) {
      if (goals.includes(id)) return route;
      for (const next of this.#needs(this.#get(id))) if (!routes.has(next)) routes.set(next, [...route, next]);
    }
    return undefined;
  }

  #claim(task: Task, { by, run, at, step }: Change & { kind: 'claim' }): Task {
    if (task.claim && this.#claimingSteps.get(task.id) === step) return task;
    if (!UNSTARTED.includes(task.status)) {
      const holder = task.claim ? `, claimed by ${task.claim.by}` : '';
      throw new Disallowed(`${task.id} is ${task.status}${holder}. Choose another from get_ready_tasks.`);
    }
    const open = this.waitsFor(task);
    if (open.length > 0) throw new Disallowed(`${task.id} waits for ${open.join(', ')}, which must be done first.`);
    this.#claimingSteps.set(task.id, step);
    return Object.assign(task, { status: 'in_progress', claim: { by, run, at } });
  }

  #transition(task: Task, { status, note, by, at }: Change & { kind: 'transition' }): Task {
    task.status = status;
    if (UNSTARTED.includes(status)) task.claim = undefined;
    if (note) task.notes.push({ by, at, status, text: note });
    return task;
  }
}

function replay(log: string): { board: Board; outcomes: Map<string, Task | Disallowed | undefined> } {
  const board = new Board();
  const outcomes = new Map<string, Task | Disallowed | undefined>();
  for (const change of readLog<Change>(log)) {
    try {
      outcomes.set(change.id, board.apply(change));
    } catch (error) {
      if (!(error instanceof Disallowed)) throw error;
      outcomes.set(change.id, error);
    }
  }
  return { board, outcomes };
}

export const readBoard = (place: ProjectPlace): Board => replay(projectLog(place, 'board')).board;

/** Gives the task that changed, or throws the reason why not. A change that is made again has the same outcome. */
export async function changeBoard(place: ProjectPlace, change: Change): Promise<Task> {
  const log = projectLog(place, 'board');
  const before = replay(log);
  if (!before.outcomes.has(change.id)) {
    // Tried first, to keep out of the log what is refused anyway.
    before.board.apply(change);
    await appendToLog(log, change);
  }
  const outcome = replay(log).outcomes.get(change.id) ?? new Error(`The change was not saved in ${log}.`);
  if (outcome instanceof Error) throw outcome;
  return outcome;
}
