import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@temporalio/client';
import type { Logger } from '@temporalio/common';
import { NativeConnection, type Worker } from '@temporalio/worker';
import type { Host } from '../activities/host.ts';
import { ACTIVITY_NAMES, createActivities, HEARTBEAT_MS } from '../activities/index.ts';
import { Slots } from '../activities/slots.ts';
import type { Place } from '../formats/index.ts';
import { type TemporalTarget, temporalTarget } from '../host/connection.ts';
import { ensureLauncher } from '../host/processes/launcher.ts';
import { Refusal } from '../host/refusal.ts';
import { type Environment, openStateFolder, type StateFolder, stateFolderPath } from '../host/state-folder.ts';
import { messageOf } from '../pipe/failure.ts';
import { SHARED_QUEUE } from '../pipe/messages.ts';
import { serveHealth } from './health.ts';
import { ownIdentity } from './identity.ts';
import { Janitor } from './janitor.ts';
import { installRuntime, type LogFormat } from './runtime.ts';
import { serveTriggers } from './triggers/index.ts';
import { startWorkflowThread, type WorkflowThread } from './workflow-thread.ts';

export interface ServeOptions {
  env: Environment;
  places(state: StateFolder): Place[];
  /** How long to keep trying to reach Temporal. */
  patienceMs: number;
  maxShellSteps?: number;
  maxAgentSteps?: number;
  log?: LogFormat;
  metricsAddress?: string;
  healthAddress?: string;
}

export interface PenstockWorker {
  /** Works until `shutdown` is called. */
  run(): Promise<void>;
  /** Lets go of running steps, which go on and are taken over by the next worker. */
  shutdown(): void;
}

const DEFAULT_STEPS = { shell: 500, agent: 64 };
/** Steps that wait for a slot are activities too, and must not crowd out those of another kind. */
const MOST_ACTIVITIES = 4000;
const RECONNECT_MS = 50;

export async function serve(options: ServeOptions): Promise<PenstockWorker> {
  const log = installRuntime(options.log ?? 'text', options.metricsAddress);
  const thread = startWorkflowThread(ACTIVITY_NAMES, log);
  ensureLauncher();
  try {
    return await assemble(options, thread, log);
  } catch (error) {
    await thread.end();
    throw error;
  }
}

async function assemble(options: ServeOptions, thread: WorkflowThread, log: Logger): Promise<PenstockWorker> {
  const { env, maxShellSteps = DEFAULT_STEPS.shell, maxAgentSteps = DEFAULT_STEPS.agent } = options;
  const state = openStateFolder(stateFolderPath(env));
  const target = temporalTarget(env);
  const { connection, namespaceId } = await connect(target, options.patienceMs);
  const { namespace, address } = target;
  const identity = ownIdentity();
  const client = new Client({ connection, namespace, identity });
  const janitor = new Janitor(client, state, namespaceId, log);
  const stopping = new AbortController();
  const host: Host = {
    state,
    namespaceId,
    places: () => options.places(state),
    slots: { shell: new Slots(maxShellSteps), agent: new Slots(maxAgentSteps) },
    onOrphaned: (key) => void janitor.look(key),
  };

  const workerOn = (taskQueue: string): Promise<Worker> =>
    thread.createWorker({
      connection,
      namespace,
      identity,
      taskQueue,
      activities: createActivities(host),
      maxConcurrentActivityTaskExecutions: MOST_ACTIVITIES,
      maxHeartbeatThrottleInterval: HEARTBEAT_MS,
      // How long a task waits for a worker that has died before any other may have it.
      stickyQueueScheduleToStartTimeout: '1s',
    });
  const workers = await Promise.all([workerOn(state.queue), workerOn(SHARED_QUEUE)]);

  const isHealthy = async (): Promise<void> => {
    if (workers.some((worker) => worker.getState() !== 'RUNNING')) throw new Error('The worker is not running.');
    await client.withDeadline(Date.now() + 2000, () => client.workflowService.getSystemInfo({}));
  };
  const health = options.healthAddress === undefined ? undefined : await serveHealth(options.healthAddress, isHealthy);

  return {
    async run() {
      log.info('Penstock is working', { address, taskQueue: `${SHARED_QUEUE}, ${state.queue}` });
      const stopped = new Promise((resolve) => {
        stopping.signal.addEventListener('abort', resolve);
        if (stopping.signal.aborted) resolve(undefined);
      });
      const running = workers.map((worker) => worker.runUntil(stopped).finally(() => stopping.abort()));
      const triggers = serveTriggers({ state, workflows: client.workflow, log }, stopping.signal);
      const results = await Promise.allSettled([...running, janitor.run(stopping.signal), triggers]);
      health?.close();
      await Promise.all([connection.close(), thread.end()]);
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    },
    shutdown: () => stopping.abort(),
  };
}

async function connect(
  target: TemporalTarget,
  patienceMs: number,
): Promise<{ connection: NativeConnection; namespaceId: string }> {
  const { address, namespace, apiKey, tls, metadata } = target;
  const deadline = Date.now() + patienceMs;
  for (;;) {
    let connection: NativeConnection | undefined;
    try {
      // With an API key, Temporal Cloud routes even the first call by this header.
      const headers = { ...metadata, ...(apiKey && { 'temporal-namespace': namespace }) };
      connection = await NativeConnection.connect({ address, apiKey, tls, metadata: headers });
      const { namespaceInfo } = await connection.workflowService.describeNamespace({ namespace });
      return { connection, namespaceId: namespaceInfo?.id ?? namespace };
    } catch (error) {
      await connection?.close();
      if (Date.now() >= deadline) {
        throw new Refusal(
          `Cannot use namespace "${namespace}" of Temporal at ${address}: ${messageOf(error)}\n` +
            'Check TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE and the credentials, or start the local engine with "penstock engine up".',
        );
      }
      await sleep(RECONNECT_MS);
    }
  }
}
