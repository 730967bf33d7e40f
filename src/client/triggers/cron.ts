import { Refusal } from '../../host/refusal.ts';
import { own } from '../../pipe/json.ts';

const DESCRIPTORS: Record<string, string> = {
  '@yearly': '0 0 1 1 *',
  '@annually': '0 0 1 1 *',
  '@monthly': '0 0 1 * *',
  '@weekly': '0 0 * * 0',
  '@daily': '0 0 * * *',
  '@midnight': '0 0 * * *',
  '@hourly': '0 * * * *',
};

/** Cron as people write it, in Temporal's seven fields. Temporal itself checks the values. */
export function temporalCron(schedule: string): string[] {
  const written = schedule.trim().toLowerCase();
  if (/^@every +\S+$/.test(written)) return [written];
  const fields = (own(DESCRIPTORS, written) ?? written).replaceAll('?', '*').split(/\s+/);
  if (fields.length < 5 || fields.length > 7 || fields.some((field) => !/^[\w*,/-]+$/.test(field))) {
    throw new Refusal(
      `"${schedule}" is not a cron expression. Write five fields, as in "0 9 * * MON-FRI", ` +
        `six with the seconds first, or one of ${Object.keys(DESCRIPTORS).join(', ')}.`,
    );
  }
  const [second, minute, hour, day = '', month, weekdays = '', year = '*'] =
    fields.length === 5 ? ['0', ...fields] : fields;
  // A range may end on Sunday, which Temporal reads as day 0.
  const weekday = weekdays.replace(/(?<!\b(?:sun|0))-sun\w*/g, '-7');
  const line = (day: string, weekday: string): string => [second, minute, hour, day, month, weekday, year].join(' ');
  // Where both kinds of day are given, cron fires on either, and Temporal only on a day that is both.
  return day.startsWith('*') || weekday.startsWith('*') ? [line(day, weekday)] : [line(day, '*'), line('*', weekday)];
}

export function timeZoneOf(given: string | undefined): string {
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: given }).resolvedOptions();
    // Node may answer with a zone's older name, which not every server knows.
    if (given?.includes('/') && given.toLowerCase() !== timeZone.toLowerCase()) return given;
    if (timeZone && timeZone !== 'Etc/Unknown') return timeZone;
  } catch {
    throw new Refusal(`There is no time zone "${given}". Write one such as Europe/Oslo or UTC.`);
  }
  throw new Refusal("This machine's time zone has no name. Give one, such as Europe/Oslo or UTC.");
}
