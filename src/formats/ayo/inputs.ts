import { call, type Expr, ref } from '../../pipe/expression.ts';
import { inputProblem } from '../../pipe/inputs.ts';
import type { Input } from '../../pipe/model.ts';
import type { Spot } from '../shared/spot.ts';
import type { Shape } from './schema.ts';

export interface Declared {
  input: Input;
  spot: Spot;
}

export function declare(name: string, shape: Shape, spot: Spot, isRequired = false): Declared {
  const { type, description, default: fallback, items, properties } = shape;
  const required = typeof shape.required === 'boolean' ? shape.required : isRequired;
  const input: Input = {
    name,
    type,
    required: required && fallback === undefined,
    default: fallback,
    choices: shape.enum,
    description,
    items: items && declare(name, items, spot.at('items')).input,
    fields: properties && propertiesOf(shape, spot).map((field) => field.input),
  };
  const problem = fallback === undefined ? undefined : inputProblem(input, fallback);
  const fix = type === 'string' ? 'Change the default, or put it in quotes.' : 'Change the default.';
  if (problem) spot.at('default').error('invalid-input', problem, fix);
  return { input, spot };
}

export function propertiesOf(shape: Shape | undefined, spot: Spot): Declared[] {
  const { properties = {}, required } = shape ?? {};
  const needed = Array.isArray(required) ? required : [];
  return Object.entries({ ...Object.fromEntries(needed.map((name) => [name, {}])), ...properties }).map(
    ([name, property]) => declare(name, property, spot.at('properties', name), needed.includes(name)),
  );
}

export function distinctInputs(declared: Declared[]): Input[] {
  const inputs = new Map<string, Input>();
  for (const { input, spot } of declared) {
    if (inputs.has(input.name)) spot.error('duplicate-input', `"${input.name}" is declared twice.`, 'Remove one.');
    inputs.set(input.name, input);
  }
  return [...inputs.values()];
}

/** An input that is declared a number is marked as one, which lets it into a shell's arithmetic. */
export function inputAt(path: string[], inputs: Input[]): Expr {
  const type = path.length === 1 ? inputs.find(({ name }) => name === path[0])?.type : undefined;
  const value = ref('inputs', ...path);
  return type === 'number' || type === 'integer' ? call('number', value) : value;
}
