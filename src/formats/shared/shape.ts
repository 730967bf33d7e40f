// Checks a document against a zod schema, and words the problems for the person who wrote it.
import * as z from 'zod';
import { isObject, type Json, own } from '../../pipe/json.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import { describeIssue, narrowIssues } from './shape-issues.ts';
import type { Spot } from './spot.ts';
import { reportRepeatedKeys } from './yaml.ts';

const MOST_KEYS_LISTED = 30;

export interface ShapeOptions {
  /**
   * For keys that a `z.object` does not list; a `z.looseObject` keeps them. Default: `warning`. With `slips`, a
   * key that is near a listed one is an error, and any other a warning.
   */
  unknownKeys?: 'slips' | 'warning' | 'ignore';
  /** The right key for one that people bring from other tools. */
  synonyms?: Record<string, string>;
  /** Whether a number or a boolean counts as text, spelled as written (`1.0`, not `1`). Default: true. */
  scalarsAsText?: boolean;
  /** One code for all problems, in place of `missing-key`, `wrong-type` and `invalid-value`. */
  code?: string;
  /** Where the last of a repeated key wins. Elsewhere that is an error. */
  mayRepeat?: (path: string[]) => boolean;
  /** Where a bad value is a warning. */
  tolerates?: (path: readonly PropertyKey[]) => boolean;
}

/**
 * A key with nothing after it counts as absent, or as empty where it is required. A bad value is reported and then
 * left out if it can be, so that the caller goes on to find the other problems. Undefined if it cannot.
 */
export function checkShape<T>(schema: z.ZodType<T>, spot: Spot, options: ShapeOptions = {}): T | undefined {
  reportRepeatedKeys(spot, options.mayRepeat);
  const value = tidy(schema, spot, options);
  for (let isFirstPass = true; ; isFirstPass = false) {
    const result = schema.safeParse(value);
    if (result.success) return result.data;
    const issues = narrowIssues(result.error.issues);
    for (const issue of isFirstPass ? issues : []) {
      const at = spot.at(...issue.path);
      const { code, message, fix } = describeIssue(issue, at.value);
      if (options.tolerates?.(issue.path)) at.warn(code, `${message} It is ignored.`, fix);
      else at.error(options.code ?? code, message, fix);
    }
    const removed = issues.filter(({ path }) => leaveOut(value, path));
    if (removed.length === 0) return undefined;
  }
}

/** Removes the innermost key on the path that is still there. */
function leaveOut(value: unknown, [key, ...rest]: readonly PropertyKey[]): boolean {
  if (key === undefined || typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return false;
  return leaveOut(Reflect.get(value, key), rest) || (!Array.isArray(value) && Reflect.deleteProperty(value, key));
}

/** A copy of the value, with the slack that YAML's authors expect taken up, and without unknown keys. */
function tidy(wrapped: z.core.$ZodType, spot: Spot, options: ShapeOptions): Json | undefined {
  const { value, tree } = spot;
  const schema = branchFor(wrapped, value);
  if (schema instanceof z.ZodString || schema instanceof z.ZodEnum) {
    return options.scalarsAsText === false ? value : (tree?.written ?? value);
  }
  if (schema instanceof z.ZodArray && (value === null || Array.isArray(value))) {
    return (value ?? []).map((_, index) => tidy(schema.element, spot.at(index), options) ?? null);
  }
  if (!(schema instanceof z.ZodObject || schema instanceof z.ZodRecord)) return structuredClone(value);
  if (value !== null && !isObject(value)) return value;

  const entries = Object.keys(value ?? {}).flatMap((key) => {
    const at = spot.at(key);
    const field = schema instanceof z.ZodRecord ? schema.valueType : (own(schema.shape, key) ?? schema.def.catchall);
    if (!field && schema instanceof z.ZodObject) reportUnknownKey(at, key, Object.keys(schema.shape), options);
    const isAbsent = !field || (at.value === null && (field instanceof z.ZodOptional || field instanceof z.ZodDefault));
    return isAbsent ? [] : [[key, tidy(field, at, options) ?? null] as const];
  });
  return Object.fromEntries(entries);
}

/** Looks through wrappers, and picks the member of a union that is meant for this kind of value. */
function branchFor(schema: z.core.$ZodType, value: Json | undefined): z.core.$ZodType {
  const isWrapper = [z.ZodOptional, z.ZodDefault, z.ZodPrefault, z.ZodLazy].some((kind) => schema instanceof kind);
  if (isWrapper) return branchFor((schema as z.ZodOptional).unwrap(), value);
  if (schema instanceof z.ZodPipe) return branchFor(schema.in, value);
  if (!(schema instanceof z.ZodUnion)) return schema;
  const kind = Array.isArray(value) ? 'array' : typeof value;
  const branches = schema.options.map((option) => branchFor(option, value));
  const fitting = branches.filter(({ _zod: { def } }) => (def.type === 'record' ? 'object' : def.type) === kind);
  if (fitting.length > 1) return fitting.find((branch) => z.safeParse(branch, value).success) ?? schema;
  return fitting[0] ?? branches.find((branch) => branch instanceof z.ZodString) ?? schema;
}

function reportUnknownKey(spot: Spot, key: string, known: string[], options: ShapeOptions): void {
  const { unknownKeys = 'warning', synonyms } = options;
  // People park YAML anchors under keys of their own.
  if (unknownKeys === 'ignore' || key.startsWith('x-') || key === '$schema' || spot.tree?.anchored) return;
  const synonym = known.find((name) => name === own(synonyms, key));
  const suggestion = didYouMean(synonym ?? key, known);
  const others = known.length > MOST_KEYS_LISTED ? '' : `, or use one of: ${known.join(', ')}`;
  const fix = suggestion ?? `Remove it${others}.`;
  if (unknownKeys === 'slips' && suggestion) spot.key.error('unknown-key', `There is no key "${key}" here.`, fix);
  else spot.key.warn('unknown-key', `The key "${key}" means nothing here and is ignored.`, fix);
}
