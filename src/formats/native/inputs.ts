import { inputProblem } from '../../pipe/inputs.ts';
import { type Json, own, tryParseJson } from '../../pipe/json.ts';
import type { Input, InputType, Pipe } from '../../pipe/model.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import type { Spot } from '../shared/spot.ts';
import { INPUT_TYPES, type PipeDefinition } from './schema/pipe.ts';

const SYNONYMS: Record<string, InputType> = {
  text: 'string',
  int: 'integer',
  bool: 'boolean',
  list: 'array',
  map: 'object',
};

export function inputsOf(definition: PipeDefinition, map: Spot): Pick<Pipe, 'inputs' | 'messageInput' | 'openInputs'> {
  const entries = Object.entries(definition.inputs ?? {});
  const inputs = entries.map(([name, given]) => {
    const spot = map.at(name);
    if (!/^[\p{L}\p{M}\p{N}_]+(-[\p{L}\p{M}\p{N}_]+)*$/u.test(name)) {
      spot.key.error('invalid-input-key', `"${name}" cannot name an input.`, 'Use only letters, digits, "_" and "-".');
    }
    const plain = partOf(name, given, spot);
    const input: Input = {
      ...plain,
      required: given.required === true && given.default === undefined,
      default: given.default === undefined ? undefined : asType(given.default, plain.type, spot.at('default')),
      items: given.items && partOf(name, given.items, spot.at('items')),
      fields:
        given.fields && Object.entries(given.fields).map(([key, field]) => partOf(key, field, spot.at('fields', key))),
    };
    const problem = input.default === undefined ? undefined : inputProblem(input, input.default);
    if (problem) spot.at('default').error('invalid-input', problem, 'Change the default.');
    return input;
  });

  const [messageInput, second] = entries.filter(([, { message }]) => message).map(([name]) => name);
  if (second)
    map.at(second, 'message').error('invalid-value', `"${messageInput}" already receives the message.`, 'Keep one.');
  return { inputs, messageInput, openInputs: definition.open_inputs };
}

/** What an input has in common with its entries and its fields. */
function partOf(name: string, given: NonNullable<PipeDefinition['inputs']>[string], spot: Spot): Input {
  const type = typeOf(given.type, spot.at('type'));
  const choices = given.choices?.map((choice, at) => asType(choice, type, spot.at('choices', at)));
  return { name, type, required: given.required === true, choices, description: given.description };
}

/** omne takes any word for a type, so an unknown one is no error. */
function typeOf(word: string | undefined, spot: Spot): InputType | undefined {
  if (word === undefined) return undefined;
  const type = INPUT_TYPES.find((one) => one === word) ?? own(SYNONYMS, word);
  if (type) return type;
  const fix = didYouMean(word, INPUT_TYPES) ?? `Use one of: ${INPUT_TYPES.join(', ')}.`;
  if (word.trim() === '') return spot.error('input-missing-type', 'The type is blank.', fix);
  return spot.warn('unknown-input-type', `There is no type "${word}", so any value passes.`, fix);
}

/** YAML guesses a scalar's type from its look. The declared type knows better: `1.10` may be text, and `"5"` a number. */
function asType(value: Json, type: InputType | undefined, spot: Spot): Json {
  if (type === 'string') return spot.tree?.written ?? value;
  return type !== undefined && typeof value === 'string' ? (tryParseJson(value) ?? value) : value;
}
