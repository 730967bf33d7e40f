// The SDK gives each `Worker` a thread for workflows, and starts it only once connected. Each costs about 40 MB and
// half a second, so here one thread serves both of our queues, and starts while the connection is still being made.
// This overrides protected methods of the SDK, whose version is pinned.
import type { Logger } from '@temporalio/common';
import { Worker, type WorkerOptions } from '@temporalio/worker';
import { builtFile } from '../host/programs.ts';

/** How long the interpreter may compute at a stretch. The SDK's 5 s are too few on a machine that steps keep busy. */
const LONGEST_ACTIVATION_MS = 30_000;

export interface WorkflowThread {
  createWorker(options: WorkerOptions): Promise<Worker>;
  /** Once its workers have stopped. */
  end(): Promise<void>;
}

export function startWorkflowThread(activityNames: string[], log: Logger): WorkflowThread {
  const workflowBundle = { codePath: builtFile('workflow-bundle.js') };
  const settings = {
    workflowBundle,
    activities: new Map(activityNames.map((name) => [name, undefined])),
    interceptors: { workflowModules: [] },
    workflowThreadPoolSize: 1,
    isolateExecutionTimeoutMs: LONGEST_ACTIVATION_MS,
  } as unknown as Worker['options'];

  class SharingWorker extends Worker {
    static async startThread(): ReturnType<typeof Worker.createWorkflowCreator> {
      const bundle = await Worker.getOrCreateBundle(settings, log);
      if (!bundle) throw new Error(`${workflowBundle.codePath} holds no workflows.`);
      return Worker.createWorkflowCreator(bundle, settings, log);
    }

    protected static override async createWorkflowCreator(): ReturnType<typeof Worker.createWorkflowCreator> {
      const creator = await thread;
      return { createWorkflow: (options) => creator.createWorkflow(options), destroy: async () => undefined };
    }
  }

  const thread = SharingWorker.startThread();
  // A failure is for `createWorker` to report.
  thread.catch(() => undefined);
  return {
    createWorker: (options) => SharingWorker.create({ ...options, workflowBundle }),
    end: () => thread.then((creator) => creator.destroy()).catch(() => undefined),
  };
}
