// The rules for a trigger, whether a file or the command line defines it.
import { cronProblem } from './cron.ts';
import type { Trigger } from './model.ts';

export const FILE_EVENTS = ['create', 'modify', 'delete'] as const;
export type FileEvent = (typeof FILE_EVENTS)[number];

export const WATCH_DEFAULTS: { events: FileEvent[]; debounceMs: number } = {
  events: ['create', 'modify'],
  debounceMs: 2000,
};

/** Temporal's own minimums. */
const SHORTEST_MS = { interval: 1000, catchUp: 10_000 };

export interface TriggerProblem {
  /** `main` is the schedule, the interval, the patterns or the path. */
  about: 'main' | 'catchUp';
  message: string;
  fix: string;
}

/** What would keep a trigger from firing on any machine. */
export function triggerProblems(trigger: Trigger): TriggerProblem[] {
  const main = mainProblem(trigger);
  const problems: TriggerProblem[] = main ? [{ about: 'main', ...main }] : [];
  if ('catchUpMs' in trigger && (trigger.catchUpMs ?? SHORTEST_MS.catchUp) < SHORTEST_MS.catchUp) {
    problems.push({ about: 'catchUp', message: 'The catch-up window is at least 10s.', fix: 'Make it longer.' });
  }
  return problems;
}

function mainProblem(trigger: Trigger): Omit<TriggerProblem, 'about'> | undefined {
  switch (trigger.kind) {
    case 'cron':
      return cronProblem(trigger.schedule);
    case 'interval':
      if (trigger.everyMs >= SHORTEST_MS.interval && trigger.everyMs % 1000 === 0) return undefined;
      return { message: 'An interval is a whole number of seconds, and at least 1s.', fix: 'Write one such as 15m.' };
    case 'watch': {
      const odd = trigger.patterns.find((pattern) => pattern.trim() === '' || /^!(?!\()/.test(pattern));
      if (odd === undefined) return undefined;
      return { message: `"${odd}" names no files to watch.`, fix: 'To leave some out, use exclude.' };
    }
    case 'webhook':
      if (trigger.path.split('/').every((part) => /^[\w.~-]*$/.test(part) && !/^\.\.?$/.test(part))) return undefined;
      return { message: `"${trigger.path}" cannot be a webhook's path.`, fix: 'Write one such as /deploy.' };
  }
}
