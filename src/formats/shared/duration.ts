const UNITS = new Map(
  Object.entries({
    'ms msec millisecond milliseconds': 1,
    's sec secs second seconds': 1000,
    'm min mins minute minutes': 60_000,
    'h hr hrs hour hours': 3_600_000,
    'd day days': 86_400_000,
    'w week weeks': 604_800_000,
  }).flatMap(([names, ms]) => names.split(' ').map((name) => [name, ms] as const)),
);

/** Milliseconds for `90s`, `1h30m`, `1.5 hours`, or a bare number of seconds. Undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  const written = text.trim().toLowerCase();
  const rest = /^\d+(\.\d+)?$/.test(written) ? `${written}s` : written;
  let total = 0;
  let read = 0;
  for (const [term, count, unit = ''] of rest.matchAll(/(\d+(?:\.\d+)?|\.\d+) *([a-z]+) */gy)) {
    total += Number(count) * (UNITS.get(unit) ?? Number.NaN);
    read += term.length;
  }
  const ms = Math.round(total);
  return read > 0 && read === rest.length && Number.isSafeInteger(ms) ? ms : undefined;
}
