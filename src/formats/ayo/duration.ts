import { own } from '../../pipe/json.ts';
import type { Spot } from '../shared/spot.ts';

const UNIT_MS: Record<string, number> = { ns: 1e-6, us: 1e-3, µs: 1e-3, μs: 1e-3, ms: 1, s: 1e3, m: 6e4, h: 3.6e6 };
/** Go counts nanoseconds in 63 bits. */
const LONGEST_MS = 2 ** 63 / 1e6;

/** Go's durations, less the negative ones. Only zero gives 0, however short another one is. */
export function parseGoDuration(written: string): number | undefined {
  const terms = written.trim().replace(/^\+/, '');
  if (terms === '0') return 0;
  let [total, read] = [0, 0];
  for (const [term, count, unit = ''] of terms.matchAll(/(\d+(?:\.\d*)?|\.\d+)([^\d.]+)/gy)) {
    total += Number(count) * (own(UNIT_MS, unit) ?? Number.NaN);
    read += term.length;
  }
  if (read === 0 || read < terms.length || !(total <= LONGEST_MS)) return undefined;
  return total === 0 ? 0 : Math.max(1, Math.round(total));
}

export function durationOf(written: string | undefined, spot: Spot): number | undefined {
  if (written === undefined || written === '') return undefined;
  const fix = 'Write numbers with the units ns, us, ms, s, m or h, as in 30s or 2h30m.';
  return parseGoDuration(written) ?? spot.error('invalid-duration', `"${written}" is not a duration.`, fix);
}
