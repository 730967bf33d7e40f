// Cron and interval triggers are Temporal Schedules. One holds only the pipe's name, so each firing reads the pipe anew.
import type { ScheduleClient, ScheduleDescription, ScheduleOptions } from '@temporalio/client';
import { Refusal } from '../../host/refusal.ts';
import type { StoredTrigger, TriggerOf } from '../../host/triggers.ts';
import { MEMO_KEY, SHARED_QUEUE } from '../../pipe/messages.ts';
import type { Overlap } from '../../pipe/model.ts';
import { describeStart } from '../details.ts';
import { sdk } from '../sdk.ts';
import type { Session } from '../session.ts';
import { temporalCron } from './cron.ts';
import { runPrefix } from './naming.ts';

export type Scheduled = TriggerOf<'cron' | 'interval'>;

export const SCHEDULE_DEFAULTS = { overlap: 'skip', catchUpMs: 3_600_000 } as const;

export const isScheduled = (trigger: StoredTrigger): trigger is Scheduled =>
  trigger.kind === 'cron' || trigger.kind === 'interval';

export const scheduleId = ({ name }: StoredTrigger): string => `penstock:${name}`;

/** The state folder's own workers are the ones that know its projects. */
export const queueFor = async (session: Session): Promise<string> =>
  session.target.local || (await session.hasWorker(session.state.queue)) ? session.state.queue : SHARED_QUEUE;

const call = <T>(session: Session, request: (schedules: ScheduleClient) => Promise<T>): Promise<T> =>
  session.call(({ connection }) =>
    request(new (sdk().ScheduleClient)({ connection, namespace: session.target.namespace })),
  );

function unlessMissing(error: unknown): undefined {
  if (error instanceof sdk().ScheduleNotFoundError) return undefined;
  throw error;
}

const lookUp = (session: Session, trigger: Scheduled): Promise<ScheduleDescription | undefined> =>
  call(session, (schedules) => schedules.getHandle(scheduleId(trigger)).describe().catch(unlessMissing));

/** Several state folders may share a namespace, so a schedule says whose it is. */
const isOurs = ({ state }: Session, { memo }: ScheduleDescription): boolean => memo?.[MEMO_KEY] === state.queue;

export async function describeSchedule(session: Session, trigger: Scheduled): Promise<ScheduleDescription | undefined> {
  const found = await lookUp(session, trigger);
  return found && isOurs(session, found) ? found : undefined;
}

export async function saveSchedule(session: Session, trigger: Scheduled): Promise<void> {
  const options = optionsOf(trigger, await queueFor(session));
  const existing = await lookUp(session, trigger);
  if (existing && !isOurs(session, existing)) {
    throw new Refusal(`Temporal has a schedule "${options.scheduleId}" of another state folder. Choose another name.`);
  }
  await call(session, async (schedules) => {
    const { spec, action, policies, state = {} } = options;
    try {
      if (existing) await schedules.getHandle(options.scheduleId).update(() => ({ spec, action, policies, state }));
      else await schedules.create({ ...options, memo: { [MEMO_KEY]: session.state.queue } });
    } catch (error) {
      // The SDK's way to pass on that the server refused the times.
      if (error instanceof TypeError) throw new Refusal(`Temporal cannot follow this schedule: ${error.message}.`);
      // A request that was made again after an outage had arrived the first time.
      if (!(error instanceof sdk().ScheduleAlreadyRunning)) throw error;
    }
  });
}

export async function deleteSchedule(session: Session, trigger: Scheduled): Promise<void> {
  if (!(await describeSchedule(session, trigger))) return;
  await call(session, (schedules) => schedules.getHandle(scheduleId(trigger)).delete().catch(unlessMissing));
}

function optionsOf(trigger: Scheduled, taskQueue: string): ScheduleOptions {
  const { pipe, inputs = {}, overlap = SCHEDULE_DEFAULTS.overlap, catchUpMs = SCHEDULE_DEFAULTS.catchUpMs } = trigger;
  return {
    scheduleId: scheduleId(trigger),
    spec:
      trigger.kind === 'cron'
        ? { cronExpressions: temporalCron(trigger.schedule), timezone: trigger.timeZone }
        : { intervals: [{ every: trigger.everyMs }], timezone: 'UTC' },
    action: {
      type: 'startWorkflow',
      workflowType: pipe,
      workflowId: runPrefix(trigger),
      taskQueue,
      args: [inputs],
      ...describeStart(pipe, `${pipe}, started by the trigger ${trigger.name}`, inputs),
    },
    policies: { overlap: overlap.toUpperCase() as Uppercase<Overlap>, catchupWindow: catchUpMs, pauseOnFailure: false },
    state: { paused: trigger.paused },
  };
}
