import { Refusal } from '../host/refusal.ts';
import type { Replies, Reply } from '../host/tickets.ts';
import { isObject, type Json, own } from '../pipe/json.ts';
import type { Pipe } from '../pipe/model.ts';
import { scriptableNames } from '../pipe/scriptable.ts';
import { didYouMean } from '../pipe/suggest.ts';

const isText = (value: Json): boolean => typeof value === 'string';
const TEXT = { expected: 'text (put it in quotes)', accepts: isText };

const FIELDS: Record<keyof Reply, { expected: string; accepts: (value: Json) => boolean }> = {
  text: TEXT,
  outputs: { expected: 'a map of names to values', accepts: isObject },
  files: {
    expected: 'a map of paths to text',
    accepts: (value) => isObject(value) && Object.values(value).every(isText),
  },
  write: { expected: 'any value', accepts: () => true },
  error: TEXT,
  decision: TEXT,
};

/** Checks scripted replies against their pipe, and refuses with every problem at once. */
export function readReplies(pipe: Pipe, given: unknown): Replies {
  if (!isObject(given)) {
    throw new Refusal('The replies must map a node id, or "*", to a list of replies, such as {"plan": ["Done."]}.');
  }
  const names = scriptableNames(pipe);
  const problems = Object.entries(given).flatMap(([name, entries]) => [
    ...(name === '*' || names.includes(name) ? [] : [unknownNode(pipe, name, names)]),
    ...listProblems(name, entries),
  ]);
  if (problems.length > 0) throw new Refusal(problems.join('\n'));
  return Object.fromEntries(
    Object.entries(given as Record<string, (string | Reply)[]>).map(([name, entries]) => [
      name,
      entries.map((entry) => (typeof entry === 'string' ? { text: entry } : entry)),
    ]),
  );
}

function unknownNode(pipe: Pipe, name: string, names: string[]): string {
  const fix = didYouMean(name, names) ?? 'Use "*" for every agent node.';
  return `The replies name "${name}", which is no node of "${pipe.name}". ${fix}`;
}

function listProblems(name: string, entries: Json): string[] {
  if (!Array.isArray(entries) || entries.length === 0) {
    return [`The replies for "${name}" must be a list with one entry a call, such as ["Done."].`];
  }
  return entries.flatMap((entry, index) =>
    entryProblems(entry).map((why) => `Reply ${index + 1} for "${name}" ${why}`),
  );
}

function entryProblems(entry: Json): string[] {
  if (typeof entry === 'string') return [];
  const fields = Object.keys(FIELDS);
  if (!isObject(entry)) return [`must be text (put it in quotes) or a map with any of: ${fields.join(', ')}.`];
  return Object.entries(entry).flatMap(([key, value]) => {
    const field = own(FIELDS, key);
    if (!field) return [`has no field "${key}". ${didYouMean(key, fields) ?? `Its fields are: ${fields.join(', ')}.`}`];
    return value === undefined || field.accepts(value) ? [] : [`needs ${field.expected} as "${key}".`];
  });
}
