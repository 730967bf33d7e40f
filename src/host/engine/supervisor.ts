// Keeps a Temporal dev server and a worker alive for one state folder.

import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../pipe/failure.ts';
import { thisBuild } from './build.ts';
import { type Exit, optionalServerFlags, type Started, startServer, startWorker } from './children.ts';
import { type Child, type EngineRecord, engineFolder, type Launch, readRecord, writeRecord } from './folder.ts';
import { holdsLease } from './lease.ts';
import { portProblem } from './ports.ts';
import { end, isRunning, type KnownProcess, untilGone } from './processes.ts';

const WORKER_GRACE_MS = 5000;
const SERVER_GRACE_MS = 3000;
const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 5000;
/** How many failed starts in a row make a problem that commands report. */
const FAILURES_TO_REPORT = 3;
const ADOPTED_POLL_MS = 200;

export const log = (line: string): void => console.log(`${new Date().toISOString()} ${line}`);

export class Supervisor {
  readonly #launch: Launch;
  readonly #record: EngineRecord;
  readonly #failures = { server: 0, worker: 0 };
  #flags: Promise<string[]> | undefined;
  #wasReady = false;
  #stopped = false;

  constructor(launch: Launch, self: KnownProcess) {
    this.#launch = launch;
    this.#record = { port: launch.port, build: thisBuild(), supervisor: self };
  }

  /** Never returns: `stop` ends the process. */
  async run(): Promise<void> {
    const orphan = await this.#clearUpAfterPredecessor();
    if (orphan) await this.#serve(async () => adopt(orphan));
    while (!this.#stopped) {
      const problem = await portProblem(this.#launch.port);
      if (problem) await this.#backOff('server', { killed: false, description: problem }, FAILURES_TO_REPORT);
      else await this.#serve(() => this.#startServer());
    }
  }

  /** False once the state folder has been removed, even if another has taken its place. */
  holdsLease(): boolean {
    return holdsLease(engineFolder(this.#launch.state).leases, this.#record.supervisor);
  }

  /** Stops if `isIdle` still holds once commands can see that the engine is stopping, so that none is caught out. */
  stopIfIdle(isIdle: () => boolean): void {
    if (this.#stopped || !isIdle()) return;
    this.#note({ stopping: true });
    if (isIdle()) void this.stop('it is idle');
    else this.#note({ stopping: false });
  }

  async stop(reason: string, { leaveServer = false } = {}): Promise<void> {
    if (this.#stopped) return;
    this.#stopped = true;
    log(`Stopping, because ${reason}.`);
    this.#note({ stopping: true });
    const { server, worker } = this.#record;
    await end(worker, worker?.ready ? WORKER_GRACE_MS : 0);
    if (!leaveServer) await end(server, server?.ready ? SERVER_GRACE_MS : 0);
    process.exit(0);
  }

  /** Ends what a dead supervisor left, except for a server that can go on serving, which it returns. */
  async #clearUpAfterPredecessor(): Promise<Child | undefined> {
    const { port, server, worker } = readRecord(engineFolder(this.#launch.state)) ?? {};
    const usable = server?.ready && port === this.#launch.port && isRunning(server) ? server : undefined;
    await Promise.all([end(worker, 0), end(usable ? undefined : server, 0)]);
    this.#note({ server: usable });
    return usable;
  }

  async #startServer(): Promise<Started> {
    this.#flags ??= optionalServerFlags(this.#launch.temporal);
    return startServer(this.#launch, await this.#flags, (server) => {
      if (this.#stopped) throw new Error('The engine is stopping.');
      this.#note({ server: server && { ...server, ready: false } });
    });
  }

  /** One server's life. Its worker ends with it, because only a starting worker recovers the tasks that were cut off. */
  async #serve(start: () => Promise<Started>): Promise<void> {
    const serverGone = new AbortController();
    const workers = this.#keepWorker(serverGone.signal);
    const exit = await start().then((server) => this.#follow('server', server), failedStart);
    if (this.#stopped) return;
    serverGone.abort();
    await end(this.#record.worker, 0);
    await workers;
    if (exit) await this.#backOff('server', exit);
  }

  async #keepWorker(serverGone: AbortSignal): Promise<void> {
    while (!this.#stopped && !serverGone.aborted) {
      const exit = await this.#follow('worker', startWorker(this.#launch));
      if (exit && !serverGone.aborted) await this.#backOff('worker', exit, 1, serverGone);
    }
  }

  /** Records a child until it exits. Returns its exit if that came before it was ready. */
  async #follow(name: 'server' | 'worker', child: Started): Promise<Exit | undefined> {
    const note = (ready: boolean): void => this.#note({ [name]: child.process && { ...child.process, ready } });
    note(false);
    const early = await Promise.race([child.ready.then(() => undefined, failedStart), child.exited]);
    if (early) await end(child.process, 0);
    else {
      this.#failures[name] = 0;
      if (Math.max(...Object.values(this.#failures)) < FAILURES_TO_REPORT) this.#record.problem = undefined;
      note(true);
      log(`The ${name} is ready, as process ${child.process?.pid}.`);
      this.#wasReady ||= Boolean(this.#record.server?.ready && this.#record.worker?.ready);
      log((await child.exited).description);
    }
    this.#note({ [name]: undefined });
    return early;
  }

  /** An engine that never got ready gives up. One that did may have open runs, and so keeps trying. */
  async #backOff(name: 'server' | 'worker', exit: Exit, weight = 1, signal?: AbortSignal): Promise<void> {
    if (this.#stopped) return;
    log(exit.description);
    if (!exit.killed) this.#failures[name] += weight;
    if (this.#failures[name] >= FAILURES_TO_REPORT) {
      this.#note({ problem: [exit.description, exit.log].join(' ').trim() });
      if (!this.#wasReady) return this.stop('it cannot start');
    }
    const delayMs = Math.min(FIRST_BACKOFF_MS * 2 ** this.#failures[name], LONGEST_BACKOFF_MS);
    await sleep(delayMs, undefined, { signal }).catch(() => {});
  }

  /** A full disk must not keep the supervisor from restarting or stopping its children. */
  #note(change: Partial<EngineRecord>): void {
    Object.assign(this.#record, change);
    try {
      if (this.holdsLease()) writeRecord(engineFolder(this.#launch.state), this.#record);
    } catch (error) {
      log(`Cannot write the engine's record: ${messageOf(error)}`);
    }
  }
}

const failedStart = (error: Error): Exit => ({ killed: false, description: error.message.trim() });

function adopt(server: KnownProcess): Started {
  log(`Taking over the server, process ${server.pid}.`);
  const exited = untilGone(server, Number.POSITIVE_INFINITY, ADOPTED_POLL_MS);
  return {
    process: server,
    ready: Promise.resolve(),
    exited: exited.then(() => ({ killed: true, description: 'The Temporal server ended.' })),
  };
}
