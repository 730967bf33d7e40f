// How what happened becomes a run's inputs. A payload is only ever inserted, never scanned for placeholders.
import { parseInputText, resolveInputs } from '../../pipe/inputs.ts';
import { fieldAt, isObject, type Json, type JsonObject, toText } from '../../pipe/json.ts';
import type { Pipe, Trigger } from '../../pipe/model.ts';

const FIELDS: Record<Trigger['kind'], string[]> = {
  cron: [],
  interval: [],
  watch: ['path', 'name', 'dir', 'event'],
  webhook: ['body', 'event'],
};

/** `${{ body.ref }}`, or as Go templates have it, `{{ .body.ref }}`. Either may start with `trigger.`. */
const PLACEHOLDER = /\$?\{\{\s*\.?(?:trigger\.)?([^{}]*?)\s*\}\}/g;
const PATH = /^[\p{L}\p{N}_-]+(\.[\p{L}\p{N}_-]+|\[\d+\])*$/u;

const pathOf = (written: string): string[] => written.split(/[.[\]]+/).filter(Boolean);

function placeholdersIn(value: Json): RegExpMatchArray[] {
  if (typeof value === 'string') return [...value.matchAll(PLACEHOLDER)];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(placeholdersIn) : [];
}

/** A text that is one placeholder keeps the type of its value. */
function render(value: Json, payload: JsonObject): Json {
  if (Array.isArray(value)) return value.map((entry) => render(entry, payload));
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, render(one, payload)]));
  if (typeof value !== 'string') return value;
  const read = (path = ''): Json => fieldAt(payload, pathOf(path));
  const [first] = placeholdersIn(value);
  return first?.[0] === value ? read(first[1]) : value.replace(PLACEHOLDER, (_, path: string) => toText(read(path)));
}

const fieldsTakenBy = (pipe: Pipe, { kind }: Trigger): string[] =>
  FIELDS[kind].filter((field) => pipe.openInputs || pipe.inputs.some(({ name }) => name === field));

/** The payload's fields that the pipe takes, under the trigger's own inputs. What is missing is left to defaults. */
export function inputsFor(pipe: Pipe, trigger: Trigger, payload: JsonObject): JsonObject {
  if (FIELDS[trigger.kind].length === 0) return { ...trigger.inputs };
  const given = [
    ...fieldsTakenBy(pipe, trigger).map((field): [string, Json] => [field, payload[field] ?? null]),
    ...Object.entries(trigger.inputs ?? {}).map(([name, value]): [string, Json] => [name, render(value, payload)]),
  ];
  const typed = ([name, value]: [string, Json]): [string, Json] =>
    pipe.inputs.some((input) => input.name === name && input.type)
      ? [name, parseInputText(pipe, name, toText(value))]
      : [name, value];
  return Object.fromEntries([...new Map(given)].filter(([, value]) => value !== null).map(typed));
}

/** Tells the inputs that can make a difference to a run from those that an open pipe lets pass unread. */
export function inputsThatMatter(pipe: Pipe): (name: string) => boolean {
  const read = new Set<unknown>([...pipe.inputs.map(({ name }) => name), ...inputsReadIn(pipe)]);
  return (name) => read.has(name) || read.has(undefined);
}

/** Undefined stands for a reference to all of them. */
function inputsReadIn(part: unknown): unknown[] {
  if (typeof part !== 'object' || part === null) return [];
  if ('ref' in part && Array.isArray(part.ref)) return part.ref[0] === 'inputs' ? [part.ref[1]] : [];
  return Object.values(part).flatMap(inputsReadIn);
}

/** What is wrong with a trigger's inputs, whatever payload comes. */
export function inputProblems(pipe: Pipe, trigger: Trigger): string[] {
  const { inputs = {}, kind } = trigger;
  const fields = FIELDS[kind];
  if (fields.length === 0) return resolveInputs(pipe, inputs).problems;
  const unknown = placeholdersIn(inputs)
    .filter(([, path = '']) => !PATH.test(path) || !fields.includes(pathOf(path)[0] ?? ''))
    .map(([written]) => `A ${kind} trigger cannot fill in ${written}. It has the fields ${fields.join(', ')}.`);
  const comesLater = (name: string): boolean =>
    Object.hasOwn(inputs, name) ? placeholdersIn(inputs[name] ?? null).length > 0 : fields.includes(name);
  const relaxed = pipe.inputs.map((input) => (comesLater(input.name) ? { name: input.name, required: false } : input));
  return [...unknown, ...resolveInputs({ ...pipe, inputs: relaxed }, inputs).problems];
}
