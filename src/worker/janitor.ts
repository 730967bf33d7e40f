// Keeps the state folder in step with Temporal: recovers open runs, and closes those that ended without a word.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, type WorkflowExecutionDescription, WorkflowNotFoundError } from '@temporalio/client';
import type { Logger } from '@temporalio/common';
import { closeRun } from '../activities/close-run.ts';
import { inTurn } from '../activities/in-turn.ts';
import { stopRun } from '../activities/stop.ts';
import { listFolder, readJson } from '../host/files.ts';
import { endTagged } from '../host/processes/tags.ts';
import { isRunKey, type OpenMark, openRunsFolder, runFolder } from '../host/run-folder.ts';
import type { StateFolder } from '../host/state-folder.ts';
import { discardTicket, readTicket } from '../host/tickets.ts';
import { messageOf } from '../pipe/failure.ts';
import { MEMO_KEY, type RunMemo, SHARED_QUEUE, STATUS_QUERY } from '../pipe/messages.ts';
import type { NodeReport, RunReport } from '../pipe/report.ts';
import { recoverTasks } from './recovery.ts';

const PAUSE_MS = 3000;
/** Keeps the load on Temporal level however many runs are open. */
const PAUSE_PER_RUN_MS = 100;
const RUNS_AT_ONCE = 16;
const CALL_DEADLINE_MS = 10_000;
const NEWEST_RUNS = 200;
const ROUNDS_PER_SWEEP = 20;
/** No client takes this long between issuing a ticket and starting its run. */
const TICKET_AGE_MS = 10 * 60_000;

export class Janitor {
  readonly #client: Client;
  readonly #state: StateFolder;
  readonly #namespaceId: string;
  readonly #log: Logger;

  constructor(client: Client, state: StateFolder, namespaceId: string, log: Logger) {
    this.#client = client;
    this.#state = state;
    this.#namespaceId = namespaceId;
    this.#log = log;
  }

  async run(signal: AbortSignal): Promise<void> {
    for (let round = 0; !signal.aborted; round++) {
      const keys = listFolder(openRunsFolder(this.#state)).filter(isRunKey);
      for (let at = 0; at < keys.length && !signal.aborted; at += RUNS_AT_ONCE) {
        await Promise.all(keys.slice(at, at + RUNS_AT_ONCE).map((key) => this.look(key)));
      }
      const chores = [
        ...(round === 0 ? [this.#recoverOthers(keys)] : []),
        ...(round % ROUNDS_PER_SWEEP === 0 ? [this.#endStrays(), this.#discardStaleTickets()] : []),
      ];
      await Promise.all(chores.map((chore) => chore.catch((error: unknown) => this.#warn(error))));
      await sleep(Math.max(PAUSE_MS, keys.length * PAUSE_PER_RUN_MS), undefined, { signal }).catch(() => undefined);
    }
  }

  /** Never throws: the next round tries again. */
  async look(key: string): Promise<void> {
    try {
      const mark = readJson<OpenMark>(runFolder(this.#state, key).openMark);
      if (mark?.namespaceId !== this.#namespaceId) return;
      const latest = await this.#describe(mark.run);
      const isSame =
        latest?.raw.workflowExecutionInfo?.firstRunId === mark.execution ||
        (latest?.memo?.[MEMO_KEY] as RunMemo)?.key === key;
      if (latest && isSame && !latest.closeTime) await this.#recover(latest);
      else await this.#close(key, mark, isSame ? latest : undefined);
    } catch (error) {
      this.#warn(error);
    }
  }

  #warn(error: unknown): void {
    this.#log.warn('Could not check on the open runs', { error: messageOf(error) });
  }

  #withDeadline<T>(call: () => Promise<T>): Promise<T> {
    return this.#client.withDeadline(Date.now() + CALL_DEADLINE_MS, call);
  }

  #recover(run: WorkflowExecutionDescription): Promise<void> {
    return this.#withDeadline(() => recoverTasks(this.#client, this.#namespaceId, run));
  }

  async #describe(id: string): Promise<WorkflowExecutionDescription | undefined> {
    try {
      return await this.#withDeadline(() => this.#client.workflow.getHandle(id).describe());
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return undefined;
      throw error;
    }
  }

  async #close(key: string, mark: OpenMark, closed: WorkflowExecutionDescription | undefined): Promise<void> {
    const folder = runFolder(this.#state, key);
    // A retry may have adopted the folder since Temporal was asked.
    const ifUnchanged = (work: () => Promise<void>): Promise<void> =>
      inTurn(folder.path, async () =>
        readJson<OpenMark>(folder.openMark)?.execution === mark.execution ? work() : undefined,
      );
    await ifUnchanged(() => stopRun(folder));
    if (!existsSync(folder.openMark)) return;
    const last =
      closed &&
      (await this.#withDeadline(() =>
        this.#client.workflow.getHandle(mark.run, closed.runId).query<RunReport>(STATUS_QUERY),
      ).catch(() => undefined));
    await ifUnchanged(() => closeRun(this.#state, folder, finalReport(mark, closed, last)));
  }

  /** A run has no open folder in its first and last moments, nor here if its files are on another machine. */
  async #recoverOthers(keys: string[]): Promise<void> {
    const { workflowService, options } = this.#client;
    const query = `ExecutionStatus = 'Running' AND TaskQueue IN ('${SHARED_QUEUE}', '${this.#state.queue}')`;
    const { executions } = await this.#withDeadline(() =>
      workflowService.listWorkflowExecutions({ namespace: options.namespace, query, pageSize: NEWEST_RUNS }),
    );
    const known = new Set(keys.map((key) => readJson<OpenMark>(runFolder(this.#state, key).openMark)?.run));
    for (const id of executions.flatMap(({ execution }) => execution?.workflowId ?? [])) {
      const latest = known.has(id) ? undefined : await this.#describe(id);
      if (latest) await this.#recover(latest);
    }
  }

  /** A ticket holds an environment, so that of a run which never started must not stay. */
  async #discardStaleTickets(): Promise<void> {
    const folder = join(this.#state.path, 'tickets');
    for (const name of listFolder(folder)) {
      const id = name.replace(/\.json$/, '');
      const issuedAt = statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
      const ticket = Date.now() - issuedAt > TICKET_AGE_MS ? readTicket(this.#state, id) : undefined;
      const latest = ticket && (await this.#describe(ticket.run));
      if (ticket && (!latest || latest.closeTime)) discardTicket(this.#state, id);
    }
  }

  /** Processes of a run that a worker in another container closed. */
  #endStrays(): Promise<void> {
    return endTagged((tag) => {
      const [key = ''] = tag.split('/');
      const folder = isRunKey(key) ? runFolder(this.#state, key) : undefined;
      return folder !== undefined && existsSync(folder.path) && !existsSync(folder.openMark);
    });
  }
}

/** The report of a run that was ended from outside, from the last that its workflow knew. */
function finalReport(
  mark: OpenMark,
  closed: WorkflowExecutionDescription | undefined,
  last: RunReport | undefined,
): RunReport {
  if (last?.endedAt !== undefined) return last;
  const how = closed?.status.name ?? 'TERMINATED';
  const status = how === 'TERMINATED' || how === 'CANCELLED' ? 'cancelled' : 'failed';
  const endedAt = closed?.closeTime?.getTime() ?? Date.now();
  const cutOff = (node: NodeReport): NodeReport =>
    node.status === 'running' || node.status === 'waiting' ? { ...node, status: 'cancelled', endedAt } : node;
  return {
    run: mark.run,
    pipe: closed?.type ?? mark.run,
    startedAt: closed?.startTime.getTime() ?? endedAt,
    outputs: {},
    order: [],
    warnings: [],
    ...last,
    nodes: Object.fromEntries(Object.entries(last?.nodes ?? {}).map(([name, node]) => [name, cutOff(node)])),
    status,
    error: `The run was ended in Temporal: ${how.toLowerCase().replaceAll('_', ' ')}.`,
    approvals: [],
    endedAt,
  };
}
