// A client's settings and its connection to Temporal, which mends itself.
import { setMaxListeners } from 'node:events';
import { setTimeout as delay, setImmediate } from 'node:timers/promises';
import type { Connection, WorkflowClient } from '@temporalio/client';
import { type TemporalTarget, temporalTarget } from '../host/connection.ts';
import { ensureEngine, wasStopped } from '../host/engine/index.ts';
import { Refusal } from '../host/refusal.ts';
import { type Environment, openStateFolder, type StateFolder, stateFolderPath } from '../host/state-folder.ts';
import { grpcCause, isOutage, sdk } from './sdk.ts';

const CALL_MS = 10_000;
/** Short, because the likeliest cause is a wrong address. */
const REMOTE_OUTAGE_MS = 3000;
const RECONNECT_MS = 250;
const SAME_OUTAGE_MS = 30_000;
/** A poll lasts a minute, so a worker that has not been seen for longer than this is gone. */
const POLLER_SILENCE_MS = 75_000;
const ACTIVITY_QUEUE = 2;

export interface Settings {
  env: Environment;
  project: string;
  onNotice: (message: string) => void;
}

export class Session {
  readonly settings: Settings;
  readonly #closing = new AbortController();
  #target: TemporalTarget | undefined;
  #state: StateFolder | undefined;
  #workflows: WorkflowClient | undefined;
  #connection: Connection | undefined;
  #engine: Promise<unknown> | undefined;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  get target(): TemporalTarget {
    this.#target ??= temporalTarget(this.settings.env);
    return this.#target;
  }

  get state(): StateFolder {
    this.#state ??= openStateFolder(stateFolderPath(this.settings.env));
    return this.#state;
  }

  /** Starts the local engine if that is the target. Only what a user asks for may do so after `engine down`. */
  async ready(): Promise<void> {
    if (!this.target.local) return;
    const { env, onNotice } = this.settings;
    this.#engine ??= ensureEngine(env, { onProgress: onNotice }).finally(() => {
      this.#engine = undefined;
    });
    // The SDK loads while the engine starts.
    await Promise.all([this.#engine, setImmediate().then(sdk)]);
  }

  /** Brings back whatever has died of the local engine, unless it was stopped on purpose. */
  async revive(): Promise<void> {
    if (this.target.local && !wasStopped(this.settings.env)) await this.ready();
  }

  /** Makes a request, and makes it again for a while if the server is away. It has to be safe to repeat. */
  async call<T>(request: (workflows: WorkflowClient) => Promise<T>): Promise<T> {
    const deadline = Date.now() + (this.target.local ? CALL_MS : REMOTE_OUTAGE_MS);
    for (;;) {
      try {
        return await this.within(CALL_MS, request);
      } catch (error) {
        if (!isOutage(error) || Date.now() > deadline) throw this.#explain(error);
      }
      await this.#recover(this.#closing.signal);
    }
  }

  /** Makes a request once. For those that hang while no worker is there to answer. */
  within<T>(ms: number, request: (workflows: WorkflowClient) => Promise<T>): Promise<T> {
    const workflows = this.#connect();
    return workflows.withDeadline(Date.now() + ms, () => request(workflows));
  }

  /** Holds a request open until it is answered, however long the server is away. */
  async persist<T>(request: (workflows: WorkflowClient) => Promise<T>, ending?: AbortSignal): Promise<T> {
    const signal = AbortSignal.any([this.#closing.signal, ...(ending ? [ending] : [])]);
    const noticedAt = new Map<string, number>();
    const notice = (text: string): void => {
      if (Date.now() - (noticedAt.get(text) ?? 0) > SAME_OUTAGE_MS) this.settings.onNotice(text);
      noticedAt.set(text, Date.now());
    };
    for (;;) {
      signal.throwIfAborted();
      const workflows = this.#connect();
      try {
        // The SDK adds a listener for each poll and removes none, so each try has a signal of its own.
        const ofThisTry = AbortSignal.any([signal]);
        setMaxListeners(0, ofThisTry);
        return await workflows.withAbortSignal(ofThisTry, () => request(workflows));
      } catch (error) {
        signal.throwIfAborted();
        if (!isOutage(error)) throw this.#explain(error);
      }
      notice(this.#outageNotice());
      await this.#recover(signal).catch(async (error: unknown) => {
        // An engine that cannot start now may later, and the run is none the worse for it.
        if (!(error instanceof Refusal)) throw error;
        notice(error.message);
        await delay(CALL_MS, undefined, { signal });
      });
    }
  }

  async hasWorker(queue: string): Promise<boolean> {
    const { pollers } = await this.call((workflows) =>
      workflows.workflowService.describeTaskQueue({
        namespace: this.target.namespace,
        taskQueue: { name: queue },
        taskQueueType: ACTIVITY_QUEUE,
      }),
    );
    return pollers.some((poller) => Date.now() - Number(poller.lastAccessTime?.seconds) * 1000 < POLLER_SILENCE_MS);
  }

  async close(): Promise<void> {
    this.#closing.abort(new Error('The client was closed.'));
    await this.#connection?.close();
  }

  #connect(): WorkflowClient {
    this.#closing.signal.throwIfAborted();
    if (this.#workflows) return this.#workflows;
    const { address, namespace, apiKey, tls, metadata } = this.target;
    // Lazy, to save a round trip. Without interceptors, because the SDK's retries would hide an outage for 20 s.
    this.#connection = sdk().Connection.lazy({
      ...{ address, apiKey, tls, metadata },
      interceptors: [],
      channelArgs: { 'grpc.initial_reconnect_backoff_ms': RECONNECT_MS, 'grpc.max_reconnect_backoff_ms': 1000 },
    });
    this.#workflows = new (sdk().WorkflowClient)({ connection: this.#connection, namespace });
    return this.#workflows;
  }

  async #recover(signal: AbortSignal): Promise<void> {
    await delay(RECONNECT_MS, undefined, { signal });
    await this.revive();
  }

  #outageNotice(): string {
    return this.target.local && wasStopped(this.settings.env)
      ? 'The engine was stopped. The run is kept, and goes on after `penstock engine up`.'
      : `Lost the connection to Temporal at ${this.target.address}. Reconnecting.`;
  }

  /** Turns the server's refusal to serve into advice. A missing run is for the caller to word. */
  #explain(error: unknown): unknown {
    const { address, namespace, local } = this.target;
    if (error instanceof sdk().NamespaceNotFoundError) {
      return new Refusal(`Temporal at ${address} has no namespace "${namespace}". Check TEMPORAL_NAMESPACE.`);
    }
    const details = error instanceof Refusal ? undefined : grpcCause(error)?.details;
    if (details === undefined) return error;
    const fix = local ? 'See `penstock engine status`.' : 'Check TEMPORAL_ADDRESS and the other TEMPORAL_ settings.';
    return new Refusal(`Cannot use Temporal at ${address}: ${details.trim()}\n${fix}`, { cause: error });
  }
}
