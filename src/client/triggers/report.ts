import type { StoredTrigger } from '../../host/triggers.ts';
import type { Session } from '../session.ts';
import { describeSchedule, isScheduled, scheduleId } from './schedules.ts';

/** A trigger as it is shown: without its secret, and with what Temporal knows of its schedule. */
export type TriggerReport = StoredTrigger & {
  /** `missing`: its schedule was deleted in Temporal. */
  status: 'active' | 'paused' | 'missing';
  url?: string;
  scheduleId?: string;
  /** ISO 8601. */
  next?: string;
};

export async function reportOn(session: Session, stored: StoredTrigger): Promise<TriggerReport> {
  const trigger = { ...stored, secret: undefined };
  if (!isScheduled(trigger)) {
    const url = trigger.kind === 'webhook' ? `http://${trigger.listen}${trigger.path}` : undefined;
    return { ...trigger, status: trigger.paused ? 'paused' : 'active', url };
  }
  await session.ready();
  const schedule = await describeSchedule(session, trigger);
  if (!schedule) return { ...trigger, status: 'missing' };
  const { paused } = schedule.state;
  const next = paused ? undefined : schedule.info.nextActionTimes[0]?.toISOString();
  return { ...trigger, paused, status: paused ? 'paused' : 'active', scheduleId: scheduleId(trigger), next };
}
