// Hands the tasks of a dead worker back to Temporal at once, where timeouts would take ten seconds.
import type { Client, WorkflowExecutionDescription } from '@temporalio/client';
import { ApplicationFailure } from '@temporalio/common';
import proto from '@temporalio/proto';
import protobuf from 'protobufjs/minimal.js';
import { isDeadWorker } from './identity.ts';

const { PendingWorkflowTaskState, WorkflowTaskFailedCause } = proto.temporal.api.enums.v1;

const WORKER_LOST = 'The worker died. The step goes on, and another worker takes over.';

/** Each part only hastens what would happen anyway, so one that loses a race is of no concern. */
export async function recoverTasks(
  client: Client,
  namespaceId: string,
  run: WorkflowExecutionDescription,
): Promise<void> {
  const { workflowId, runId, raw } = run;
  const lost = (raw.pendingActivities ?? []).filter(
    (activity) => activity.lastStartedTime && !activity.nextAttemptScheduleTime,
  );
  await Promise.allSettled([
    recoverWorkflowTask(client, namespaceId, run),
    ...lost
      .filter((activity) => isDeadWorker(activity.lastWorkerIdentity))
      .map(({ activityId }) => {
        const failure = ApplicationFailure.create({ message: WORKER_LOST, type: 'worker_lost', nextRetryDelay: 1 });
        return client.activity.fail(
          { workflowId, runId, activityId: activityId ?? '' },
          Object.assign(failure, { stack: '' }),
        );
      }),
  ]);
}

async function recoverWorkflowTask(
  client: Client,
  namespaceId: string,
  run: WorkflowExecutionDescription,
): Promise<void> {
  const { workflowService: service, options } = client;
  const { namespace } = options;
  const execution = { workflowId: run.workflowId, runId: run.runId };
  const { history } = await service.getWorkflowExecutionHistoryReverse({ namespace, execution, maximumPageSize: 8 });
  const events = history?.events ?? [];
  const started = events.find((event) => event.workflowTaskStartedEventAttributes)?.workflowTaskStartedEventAttributes;
  if (!isDeadWorker(started?.identity)) return;
  await service.resetStickyTaskQueue({ namespace, execution });

  const task = run.raw.pendingWorkflowTask;
  if (task?.state !== PendingWorkflowTaskState.PENDING_WORKFLOW_TASK_STATE_STARTED) return;
  const attempt = task.attempt ?? 1;
  // Only a task's first attempt is in the history. A later one would get the next event's id.
  const scheduledEvent = attempt === 1 ? Number(started?.scheduledEventId) : Number(events[0]?.eventId) + 1;
  await service.respondWorkflowTaskFailed({
    namespace,
    taskToken: taskToken(namespaceId, run, scheduledEvent, attempt),
    cause: WorkflowTaskFailedCause.WORKFLOW_TASK_FAILED_CAUSE_RESET_STICKY_TASK_QUEUE,
    failure: { message: WORKER_LOST },
    identity: options.identity,
  });
}

/**
 * Temporal can fail an activity by its id, but a workflow task only by its token, which died with the worker.
 * This is the token as the server encodes it. A server that has changed it refuses, and the task times out instead.
 */
function taskToken(
  namespaceId: string,
  run: WorkflowExecutionDescription,
  scheduledEvent: number,
  attempt: number,
): Uint8Array {
  const writer = protobuf.Writer.create();
  for (const [index, text] of [namespaceId, run.workflowId, run.runId].entries())
    writer.uint32(((index + 1) << 3) | 2).string(text);
  return writer
    .uint32(4 << 3)
    .int64(scheduledEvent)
    .uint32(5 << 3)
    .int32(attempt)
    .finish();
}
