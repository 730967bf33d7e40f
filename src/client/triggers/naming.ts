import { Refusal } from '../../host/refusal.ts';
import type { StateFolder } from '../../host/state-folder.ts';
import { listTriggers, type StoredTrigger } from '../../host/triggers.ts';
import { didYouMean } from '../../pipe/suggest.ts';

/** What the ids of a trigger's runs start with. Temporal takes 255 bytes in all. */
export const runPrefix = ({ name }: StoredTrigger): string =>
  [...name.replace(/[^\p{L}\p{N}._-]+/gu, '.').replace(/^-+/, '')].slice(0, 56).join('');

/** The slash is kept for the names that `trigger sync` makes, so the two kinds never collide. */
export function checkName(name: string): void {
  if (/^[\p{L}\p{N}][\p{L}\p{M}\p{N}._-]{0,55}$/u.test(name)) return;
  throw new Refusal(`"${name}" cannot name a trigger. Use up to 56 letters, digits, ".", "_" and "-".`);
}

export const syncedName = (pipe: string, name: string): string => `${pipe}/${name}`;

/** One from a file also goes by the name that it has there, if no other does. */
export function findTrigger(state: StateFolder, name: string): StoredTrigger {
  const all = listTriggers(state);
  const exact = all.filter((trigger) => trigger.name === name);
  const found = exact.length > 0 ? exact : all.filter((trigger) => trigger.name === syncedName(trigger.pipe, name));
  const [only] = found;
  if (only && found.length === 1) return only;
  const names = (only ? found : all).map((trigger) => trigger.name);
  if (only) throw new Refusal(`"${name}" may mean ${names.join(' or ')}. Give the whole name.`);
  throw new Refusal(`There is no trigger "${name}". ${didYouMean(name, names) ?? 'See `penstock trigger list`.'}`);
}
