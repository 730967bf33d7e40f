import { Refusal } from '../../host/refusal.ts';
import { cronFields } from '../../pipe/cron.ts';

/** Temporal's own way to write an interval, which `--cron` passes on. */
export const isEvery = (schedule: string): boolean => /^@every +\S+$/i.test(schedule.trim());

/** A schedule that has no `cronProblem`, as Temporal takes it. */
export function temporalCron(schedule: string): string[] {
  if (isEvery(schedule)) return [schedule.trim().toLowerCase()];
  const [second, minute, hour, day = '', month, weekday = '', year] = cronFields(schedule) ?? [];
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
