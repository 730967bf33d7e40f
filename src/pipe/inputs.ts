import { isObject, type Json, type JsonObject, own, toText, tryParseJson } from './json.ts';
import { formatBytes, LIMITS } from './limits.ts';
import type { Input, InputType, Pipe } from './model.ts';
import { sandboxOf } from './sandbox.ts';
import { didYouMean } from './suggest.ts';

const TYPES: Record<InputType, { expected: string; accepts: (value: Json) => boolean }> = {
  string: { expected: 'a string', accepts: (value) => typeof value === 'string' },
  number: { expected: 'a number', accepts: Number.isFinite },
  integer: { expected: 'an integer', accepts: Number.isInteger },
  boolean: { expected: 'a boolean (true or false)', accepts: (value) => typeof value === 'boolean' },
  object: { expected: 'a JSON object', accepts: isObject },
  array: { expected: 'a JSON array', accepts: Array.isArray },
  // Its form, and whether it is there, are checked when the sandbox is made: one that is resumed has its files.
  file: { expected: 'a file', accepts: () => true },
};

export const inputVariable = (prefix: string, name: string): string => prefix + name.replace(/\W/g, '_').toUpperCase();

/** Says what is wrong with a value for this input, if anything is. */
export function inputProblem(input: Input, value: Json): string | undefined {
  // Never a part of it: half of a secret cannot be masked.
  const whole = JSON.stringify(value);
  const got = whole.length <= 80 ? whole : `a value of ${whole.length} characters`;
  if (input.type && !TYPES[input.type].accepts(value)) {
    return `Input "${input.name}" must be ${TYPES[input.type].expected}, but got ${got}.`;
  }
  if (input.choices && !input.choices.some((choice) => JSON.stringify(choice) === JSON.stringify(value))) {
    return `Input "${input.name}" must be one of ${input.choices.map(toText).join(', ')}, but got ${got}.`;
  }
  return problemsInside(input, value).find(Boolean);
}

function problemsInside({ name, items, fields = [] }: Input, value: Json): (string | undefined)[] {
  if (Array.isArray(value))
    return items ? value.map((one, at) => inputProblem({ ...items, name: `${name}.${at}` }, one)) : [];
  if (!isObject(value)) return [];
  return fields.map((field) => {
    const given = own(value, field.name) ?? null;
    if (given !== null) return inputProblem({ ...field, name: `${name}.${field.name}` }, given);
    return field.required ? `Input "${name}" needs the field "${field.name}".` : undefined;
  });
}

/** Reads `--input name=text` by the declared type. Text that does not fit stays text, for `resolveInputs` to refuse. */
export function parseInputText(pipe: Pipe, name: string, content: string): Json {
  const type = pipe.inputs.find((input) => input.name === name)?.type;
  return type === undefined || type === 'string' || type === 'file' ? content : (tryParseJson(content) ?? content);
}

/** Applies defaults, and finds every problem with what was given. */
export function resolveInputs(pipe: Pipe, given: unknown): { values: JsonObject; problems: string[] } {
  const supplied = given ?? {};
  if (!isObject(supplied)) {
    return { values: {}, problems: ['The inputs must be one JSON object, such as {"name": "value"}.'] };
  }
  const values = new Map(Object.entries(supplied));
  const isOpen = pipe.openInputs || sandboxOf(pipe)?.openFiles;
  const problems = [...sizeProblems(supplied), ...(isOpen ? [] : unknownInputs(pipe, supplied))];
  for (const input of pipe.inputs) {
    const value = own(supplied, input.name) ?? input.default ?? null;
    const problem = value === null ? missingInput(input) : inputProblem(input, value);
    if (problem) problems.push(problem);
    if (value !== null) values.set(input.name, value);
  }
  return { values: Object.fromEntries(values), problems };
}

function missingInput({ name, type, required }: Input): string | undefined {
  if (!required || type === 'file') return undefined;
  return `Input "${name}" is required: give it ${type ? TYPES[type].expected : 'a value'} with --input ${name}=VALUE.`;
}

function unknownInputs(pipe: Pipe, supplied: JsonObject): string[] {
  const names = pipe.inputs.map((input) => input.name);
  const onOffer = names.length > 0 ? `Its inputs are: ${names.join(', ')}.` : 'It takes no inputs.';
  return Object.keys(supplied)
    .filter((name) => !names.includes(name))
    .map((name) => `Pipe "${pipe.name}" has no input "${name}". ${didYouMean(name, names) ?? onOffer}`);
}

function sizeProblems(supplied: JsonObject): string[] {
  const bytes = new TextEncoder().encode(JSON.stringify(supplied)).length;
  if (bytes <= LIMITS.inputBytes) return [];
  return [
    `The inputs take ${formatBytes(bytes)}, over the limit of ${formatBytes(LIMITS.inputBytes)}. ` +
      'Put large data in a file and pass its path.',
  ];
}
