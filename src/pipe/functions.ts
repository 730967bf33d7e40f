import { fencedBlocks, fieldAt, isObject, type Json, jsonIn, toText } from './json.ts';
import { hasSignal, withoutSignal } from './signal.ts';

/** An expression that cannot be given a value. It fails the node that asked, and is never retried. */
export class EvaluationError extends Error {}

/** Arguments are evaluated on demand, so `and`, `or`, `if` and `default` can leave some alone. */
type Implementation = (args: (() => Json)[]) => Json;

const eager =
  (implementation: (...values: Json[]) => Json): Implementation =>
  (args) =>
    implementation(...args.map((arg) => arg()));

const force = (arg: (() => Json) | undefined): Json => (arg ? arg() : null);

/** False: false, null, 0, an empty collection, and text that trims to nothing, `false` or `0`. */
export function isTruthy(value: Json): boolean {
  if (typeof value === 'string') return !['', 'false', '0'].includes(value.trim());
  if (typeof value === 'object' && value !== null) return Object.keys(value).length > 0;
  return Boolean(value);
}

function toNumber(value: Json): number | null {
  if (typeof value === 'number') return value;
  const isNumeric = typeof value === 'string' && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value.trim());
  return isNumeric ? Number(value) : null;
}

/** Both as numbers, if one is a number and the other is one or spells one. */
function asNumbers(left: Json, right: Json): [number, number] | undefined {
  const [a, b] = [toNumber(left), toNumber(right)];
  return (typeof left === 'number' || typeof right === 'number') && a !== null && b !== null ? [a, b] : undefined;
}

/** Numbers compare as numbers, anything else as trimmed text. */
function looselyEqual(left: Json = null, right: Json = null): boolean {
  const [a, b] = asNumbers(left, right) ?? [toText(left).trim(), toText(right).trim()];
  return a === b;
}

/** -1, 0 or 1. Numbers order as numbers, anything else as text. */
function compare(left: Json = null, right: Json = null): number {
  const [a, b] = asNumbers(left, right) ?? [toText(left), toText(right)];
  return Number(a > b) - Number(a < b);
}

const numeric = <T extends Json>(operation: (a: number, b: number) => T, otherwise: T | null): Implementation =>
  eager((left = null, right = null) => {
    const [a, b] = [toNumber(left), toNumber(right)];
    return a === null || b === null ? otherwise : operation(a, b);
  });

const textual = (operation: (...texts: string[]) => Json): Implementation =>
  eager((...values) => operation(...values.map(toText)));

function linesOf(content: string): string[] {
  return content === '' ? [] : content.replace(/\r?\n$/, '').split(/\r?\n/);
}

/** A list, the list that a text holds as JSON, or else the text's lines. */
function toList(value: Json = null): Json[] {
  const parsed = typeof value === 'string' ? jsonIn(value) : value;
  return Array.isArray(parsed) ? parsed : linesOf(toText(value));
}

function typeOf(value: Json = null): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

/** The first argument that passes the test, else the last one. */
const firstThat =
  (test: (value: Json) => boolean): Implementation =>
  (args) => {
    let value: Json = null;
    for (const arg of args) {
      value = arg();
      if (test(value)) break;
    }
    return value;
  };

export const FUNCTIONS = {
  concat: textual((...parts) => parts.join('')),
  if: ([condition, then, otherwise]) => force(isTruthy(force(condition)) ? then : otherwise),
  and: firstThat((value) => !isTruthy(value)),
  or: firstThat(isTruthy),
  not: eager((value = null) => !isTruthy(value)),
  default: firstThat((value) => value !== null && value !== ''),
  fail: textual((message) => {
    throw new EvaluationError(message);
  }),

  eq: eager(looselyEqual),
  ne: eager((left, right) => !looselyEqual(left, right)),
  /** Compares printed text exactly. */
  same: textual((left, right) => left === right),
  lt: numeric((a, b) => a < b, false),
  le: numeric((a, b) => a <= b, false),
  gt: numeric((a, b) => a > b, false),
  ge: numeric((a, b) => a >= b, false),
  compare: eager(compare),

  number: eager((value = null) => toNumber(value)),
  leading_number: textual((content = '') => toNumber(String(Number.parseFloat(content)))),
  add: numeric((a, b) => a + b, null),
  subtract: numeric((a, b) => a - b, null),
  max: numeric(Math.max, null),

  trim: textual((content = '') => content.trim()),
  lower: textual((content = '') => content.toLowerCase()),
  upper: textual((content = '') => content.toUpperCase()),
  lines: textual((content = '') => linesOf(content)),
  starts_with: textual((content = '', start = '') => content.startsWith(start)),
  ends_with: textual((content = '', end = '') => content.endsWith(end)),
  replace: textual((content = '', part = '', instead = '') => (part ? content.split(part).join(instead) : content)),
  code_blocks: textual((content = '') => fencedBlocks(content)),
  has_signal: textual((content = '', word = '') => hasSignal(content, { word, match: 'loose' })),
  without_signal: textual((content = '', word = '') => withoutSignal(content, word)),
  url_encode: textual((content = '') => encodeURIComponent(content.replace(/\p{Surrogate}/gu, '\uFFFD'))),
  contains: eager((whole = null, part = null) =>
    Array.isArray(whole) ? whole.some((entry) => looselyEqual(entry, part)) : toText(whole).includes(toText(part)),
  ),

  type: eager(typeOf),
  to_json: eager((value = null) => JSON.stringify(value)),
  from_json: eager((value = null) => (typeof value === 'string' ? (jsonIn(value) ?? null) : value)),
  get: eager((value = null, ...path) => fieldAt(value, path.map(toText))),
  has: eager((value = null, key = null) => isObject(value) && Object.hasOwn(value, toText(key))),
  len: eager((value = null) =>
    typeof value === 'object' && value !== null ? Object.keys(value).length : toText(value).length,
  ),
  list: eager((...values) => values),
  /** Keys and values take turns. */
  object: eager((...values) =>
    Object.fromEntries(values.flatMap((key, at) => (at % 2 === 0 ? [[toText(key), values[at + 1] ?? null]] : []))),
  ),
  /** Later objects win. */
  merge: eager((...values) => Object.fromEntries(values.filter(isObject).flatMap((value) => Object.entries(value)))),
  compact: eager((value) => toList(value).filter((entry) => entry !== null && entry !== '')),
  first: eager((value) => toList(value)[0] ?? null),
  last: eager((value) => toList(value).at(-1) ?? null),
  take: eager((value, count = null) => toList(value).slice(0, toNumber(count) ?? 0)),
  /** Each entry as it would print. */
  texts: eager((value) => toList(value).map(toText)),
  join: eager((value, separator = ',') => toList(value).map(toText).join(toText(separator))),
} satisfies Record<string, Implementation>;

export type FunctionName = keyof typeof FUNCTIONS;
