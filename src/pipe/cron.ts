// Cron as people write it. What passes here is what a Temporal Schedule can follow.
import { own } from './json.ts';

const DESCRIPTORS: Record<string, string> = {
  '@yearly': '0 0 1 1 *',
  '@annually': '0 0 1 1 *',
  '@monthly': '0 0 1 * *',
  '@weekly': '0 0 * * 0',
  '@daily': '0 0 * * *',
  '@midnight': '0 0 * * *',
  '@hourly': '0 * * * *',
};

interface Field {
  name: string;
  least: number;
  most: number;
  /** The names of its values, from the least on. Each may be cut down to `shortest` letters. */
  words?: { all: string[]; shortest: number };
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');

const FIELDS: Field[] = [
  { name: 'second', least: 0, most: 59 },
  { name: 'minute', least: 0, most: 59 },
  { name: 'hour', least: 0, most: 23 },
  { name: 'day of the month', least: 1, most: 31 },
  { name: 'month', least: 1, most: 12, words: { all: MONTHS, shortest: 3 } },
  { name: 'weekday', least: 0, most: 7, words: { all: WEEKDAYS, shortest: 2 } },
  { name: 'year', least: 2000, most: 2100 },
];

const TERM = /^(?:\*|(?<from>\w+)(?:-(?<to>\w+))?)(?:\/0*[1-9]\d*)?$/;

/** All seven fields, from the second to the year. Undefined if there are too few or too many. */
export function cronFields(schedule: string): string[] | undefined {
  const written = schedule.trim().toLowerCase();
  const fields = (own(DESCRIPTORS, written) ?? written).replaceAll('?', '*').split(/\s+/);
  if (fields.length < 5 || fields.length > 7) return undefined;
  const [second = '', minute = '', hour = '', day = '', month = '', weekday = '', year = '*'] =
    fields.length === 5 ? ['0', ...fields] : fields;
  // A range may end on Sunday, which is otherwise day 0.
  return [second, minute, hour, day, month, weekday.replace(/(?<!\b(?:sun\w*|0))-sun\w*/g, '-7'), year];
}

export function cronProblem(schedule: string): { message: string; fix: string } | undefined {
  const malformed = {
    message: `"${schedule}" is not a cron expression.`,
    fix: `Write five fields, as in "0 9 * * MON-FRI", six with the seconds first, or one of ${Object.keys(DESCRIPTORS).join(', ')}.`,
  };
  const written = cronFields(schedule);
  for (const [index, field] of FIELDS.entries()) {
    for (const term of (written?.[index] ?? '').split(',')) {
      const groups = TERM.exec(term)?.groups;
      if (!groups) return malformed;
      const { from, to = from } = groups;
      if (from === undefined || to === undefined) continue;
      const [first, last] = [numberOf(from, field), numberOf(to, field)];
      const { name, least, most, words } = field;
      if (first === undefined || last === undefined) {
        const message = `In "${schedule}", the ${name} cannot be "${first === undefined ? from : to}".`;
        return { message, fix: `Use a number from ${least} to ${most}${words ? ', or a name' : ''}.` };
      }
      if (first > last) {
        const message = `In "${schedule}", the range "${term}" runs backwards.`;
        return { message, fix: `Write two ranges, as in ${first}-${most},${least}-${last}.` };
      }
    }
  }
  return undefined;
}

function numberOf(word: string, { least, most, words }: Field): number | undefined {
  const named = words && word.length >= words.shortest ? words.all.findIndex((one) => one.startsWith(word)) : -1;
  const value = /^\d+$/.test(word) ? Number(word) : least + named;
  return value >= least && value <= most ? value : undefined;
}
