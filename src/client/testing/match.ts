// Compares what a test expects with what a run gave.
import { isDeepStrictEqual } from 'node:util';
import { isObject, type Json, jsonIn, own, toText } from '../../pipe/json.ts';

export type Path = (string | number)[];

export interface Mismatch {
  /** From the test's `expect`. */
  path: Path;
  expected: Json;
  actual: Json;
}

const everyPart = (parts: Json, test: (part: string) => boolean): boolean =>
  (Array.isArray(parts) ? parts : [parts]).map(toText).every(test);

const MATCHERS: Record<string, (actual: Json, wanted: Json) => boolean> = {
  equals: isDeepStrictEqual,
  contains: (actual, wanted) => everyPart(wanted, (part) => toText(actual).includes(part)),
  lacks: (actual, wanted) => everyPart(wanted, (part) => !toText(actual).includes(part)),
  matches: (actual, wanted) => everyPart(wanted, (part) => new RegExp(part, 'm').test(toText(actual))),
};

export const isMatcher = (value: Json): boolean =>
  isObject(value) && Object.keys(value).length > 0 && Object.keys(value).every((key) => own(MATCHERS, key));

/** A map needs only the keys that it names, a list all of its items. Text that holds JSON counts as that value. */
export function compare(expected: Json, actual: Json, path: Path): Mismatch[] {
  const mismatch = [{ path, expected, actual }];
  if (expected === null) return actual === null ? [] : mismatch;
  if (typeof expected !== 'object') {
    return actual !== null && toText(expected).trimEnd() === toText(actual).trimEnd() ? [] : mismatch;
  }
  if (isMatcher(expected)) {
    const unmet = Object.entries<Json>(expected).flatMap(([name, wanted]) =>
      (Array.isArray(wanted) && name !== 'equals' ? wanted : [wanted])
        .filter((part) => (actual === null && name !== 'equals') || !own(MATCHERS, name)?.(actual, part))
        .map((part) => ({ [name]: part })),
    );
    return unmet.map((part) => ({ path, expected: part, actual }));
  }
  const value = typeof actual === 'string' ? jsonIn(actual) : actual;
  if (Array.isArray(expected)) {
    if (!Array.isArray(value) || value.length !== expected.length) return mismatch;
    return expected.flatMap((item, index) => compare(item, value[index] ?? null, [...path, index]));
  }
  if (!isObject(value)) return mismatch;
  return Object.entries(expected).flatMap(([key, item]) => compare(item, own(value, key) ?? null, [...path, key]));
}

/** A list inside the route stands for nodes that may start in any order. */
export function followsRoute(route: (string | string[])[], order: string[]): boolean {
  const rest = [...order];
  const groups = route.map((entry) => [entry].flat());
  return groups.every((group) => isDeepStrictEqual(rest.splice(0, group.length).sort(), group.sort())) && !rest.length;
}
