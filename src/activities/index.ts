import { existsSync } from 'node:fs';
import { Context } from '@temporalio/activity';
import { TemporalFailure } from '@temporalio/common';
import { readJson } from '../host/files.ts';
import { type RunRecord, runFolder } from '../host/run-folder.ts';
import type { JsonObject } from '../pipe/json.ts';
import { closeRun, resultOf } from './close-run.ts';
import { toFailure } from './crashes.ts';
import { evaluate } from './evaluate.ts';
import type { Host } from './host.ts';
import { inTurn } from './in-turn.ts';
import { openRun } from './open-run.ts';
import { prepareRun } from './prepare.ts';
import type { Activities, FinishRequest, RunRef } from './protocol.ts';
import { runNode, withoutStack } from './run-node.ts';
import { stopSteps } from './stop.ts';

/** Only the answer to a heartbeat tells an activity that its run was terminated. */
export const HEARTBEAT_MS = 1000;
const LONGEST_ERROR = 20_000;

export const ACTIVITY_NAMES: (keyof Activities)[] = ['prepareRun', 'runNode', 'evaluate', 'stopSteps', 'finishRun'];

export function createActivities(host: Host): Activities {
  /** Adds heartbeats. An error is final, since Temporal's attempts are unlimited and are for crashes. */
  function activity<Request, Result>(
    work: (request: Request) => Promise<Result>,
  ): (request: Request) => Promise<Result> {
    return async (request) => {
      const context = Context.current();
      const timer = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
      try {
        return await work(request);
      } catch (error) {
        if (error instanceof TemporalFailure) throw error;
        const { kind, message } = toFailure(error, host.state.path);
        throw withoutStack({ type: kind, message: message.slice(0, LONGEST_ERROR), nonRetryable: true });
      } finally {
        clearInterval(timer);
      }
    };
  }

  return {
    prepareRun: activity((request) => prepareRun(host, request)),
    runNode: activity((request) => runNode(host, request)),
    evaluate: activity(async (request) =>
      // The run's last workflow task stores its outputs and closes it, and is done over if the worker dies just then.
      request.node < 0 && isClosed(host, request.run) ? {} : evaluate(openRun(host.state, request.run), request),
    ),
    stopSteps: activity(({ run, steps }) => stopSteps(openRun(host.state, run), steps)),
    finishRun: activity((request) => finishRun(host, request)),
  };
}

/** Throws unless the folder is that of the calling workflow. */
function isClosed({ state }: Host, { key, generation }: RunRef): boolean {
  const folder = runFolder(state, key);
  const record = readJson<RunRecord>(folder.record);
  const caller = Context.current().info.workflowExecution?.workflowId;
  if (!record || record.run !== caller || record.generation !== generation) {
    throw new Error("The run's folder is gone, or belongs to another run.");
  }
  return !existsSync(folder.openMark);
}

function finishRun(host: Host, { run, report, outputs }: FinishRequest): Promise<JsonObject> {
  const folder = runFolder(host.state, run.key);
  return inTurn(folder.path, async () => {
    if (!isClosed(host, run)) await closeRun(host.state, folder, report, outputs);
    return resultOf(folder);
  });
}
