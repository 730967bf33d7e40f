// What the two languages' rewriters share. Both read code in which each placeholder is a marker.
import { MARKER } from '../shell/markers.ts';

/** `VALUES[n]` is a placeholder's value, and `FILL(text)` is the text with each marker in it replaced by a value. */
export const VALUES = '_penstock_values';
export const FILL = '_penstock_fill';

export const asValues = (code: string): string => code.replace(MARKER, `${VALUES}[$1]`);

/** What a sticky pattern matches at a position, or nothing. */
export function matchAt(pattern: RegExp, code: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(code)?.[0] ?? '';
}

/** The position after the first of `stops` that no backslash escapes, or else the end. */
export function skipTo(code: string, from: number, stops: string[]): number {
  for (let at = from; at < code.length; at++) {
    const stop = stops.find((one) => code.startsWith(one, at));
    if (stop) return at + stop.length;
    if (code[at] === '\\') at++;
  }
  return code.length;
}
