import { distance } from 'fastest-levenshtein';

/** The names that `wanted` may be a slip for, nearest first. */
export function nearest(wanted: string, names: Iterable<string>, most = 3): string[] {
  const reach = Math.max(2, Math.floor(wanted.length / 3));
  return [...new Set(names)]
    .filter((name) => Math.abs(name.length - wanted.length) <= reach)
    .map((name) => ({ name, gap: distance(wanted.toLowerCase(), name.toLowerCase()) }))
    .filter(({ gap }) => gap <= reach)
    .sort((a, b) => a.gap - b.gap)
    .slice(0, most)
    .map(({ name }) => name);
}

export function didYouMean(wanted: string, names: Iterable<string>): string | undefined {
  const [best] = nearest(wanted, names, 1);
  return best === undefined ? undefined : `Did you mean "${best}"?`;
}
