import type { Trigger } from '../../pipe/model.ts';
import { triggerProblems, WATCH_DEFAULTS } from '../../pipe/triggers.ts';
import type { Place } from '../shared/format.ts';
import { keysGiven } from '../shared/node-checks.ts';
import { withHome } from '../shared/paths.ts';
import type { Spot } from '../shared/spot.ts';
import { durationOf } from './duration.ts';
import type { TriggerEntry } from './schema.ts';

type Common = Pick<Trigger, 'name' | 'enabled' | 'inputs'>;

export function triggersOf(entries: TriggerEntry[], list: Spot, place: Place): Trigger[] {
  const names = new Set<string>();
  return entries.map((entry, index) => {
    const spot = list.at(index);
    const { type, id: name = `${type}-${index + 1}`, enabled, params: inputs } = entry;
    if (entry.id === undefined)
      spot.warn('missing-key', `The trigger has no "id", so it is "${name}".`, 'Give it one.');
    if (names.has(name)) spot.at('id').error('invalid-value', `Another trigger is "${name}".`, 'Rename one of them.');
    names.add(name);
    const [needed, forbidden] = type === 'cron' ? (['schedule', 'path'] as const) : (['path', 'schedule'] as const);
    if (entry[needed] === undefined) spot.error('missing-key', `A ${type} trigger needs "${needed}".`, 'Add it.');
    for (const key of keysGiven(spot, [forbidden])) {
      spot.at(key).key.error('misplaced-key', `A ${type} trigger cannot have "${key}".`, 'Remove it.');
    }
    const common = { name, enabled, inputs };
    const trigger = type === 'cron' ? cronOf(common, entry, spot.at('schedule')) : watchOf(common, entry, spot, place);
    for (const { message, fix } of triggerProblems(trigger)) {
      spot.at(type === 'cron' ? 'schedule' : 'patterns').error('invalid-value', message, fix);
    }
    return trigger;
  });
}

function cronOf(common: Common, { schedule = '@daily' }: TriggerEntry, spot: Spot): Trigger {
  const fields = schedule.trim().split(/\s+/);
  if (fields[0] === '@every' && fields.length === 2) {
    return { ...common, kind: 'interval', everyMs: Math.max(1000, durationOf(fields[1], spot) ?? 0) };
  }
  return { ...common, kind: 'cron', schedule: fields.join(' ') };
}

function watchOf(common: Common, entry: TriggerEntry, spot: Spot, place: Place): Trigger {
  const { path = '.', patterns, recursive, events, exclude } = entry;
  const atAnyDepth = (glob: string): string => (glob.startsWith('**/') ? glob : `**/${glob}`);
  return {
    ...common,
    kind: 'watch',
    folder: withHome(path, place),
    patterns: (patterns.length > 0 ? patterns : ['*']).map((glob) => (recursive ? atAnyDepth(glob) : glob)),
    exclude: exclude.map(atAnyDepth),
    events: events.length > 0 ? events : WATCH_DEFAULTS.events,
    debounceMs: durationOf(entry.debounce, spot.at('debounce')) ?? WATCH_DEFAULTS.debounceMs,
  };
}
