// `{{name}}` and `{% if name %}`. Whatever else looks like a template is text, as prompts are full of braces.
import { call, type Expr, literal, ref, text } from '../../pipe/expression.ts';
import { isOfType } from '../shared/expressions.ts';
import type { Spot } from '../shared/spot.ts';

const TAG = /\{\{ *(?<variable>\w+) *\}\}|\{%\s*(?:if\s+(?<test>\w+)|(?<word>else|endif))\s*%\}/g;
/** Any other `if` is found too, so that its `endif` closes no block of ours. */
const TAG_OR_IF = new RegExp(String.raw`${TAG.source}|\{%\s*if\b`, 'g');
const OTHER_TAG = /\{%-?\s*(?:if|elif|for|set|include)\b|\{\{\s*\w+\s*[.|[]/g;
const DEEPEST = 50;

type Part = string | Expr;

interface Block {
  tag: string;
  at: number;
  /** Undefined for a test that is not understood, whose tags all stay text. */
  test?: string;
  parts: Part[];
  otherwise?: { tag: string; parts: Part[] };
}

export interface Prompt {
  text: Expr;
  /** The variables that are printed whatever the conditions say. */
  printed: string[];
}

export function parsePrompt(source: string, spot: Spot): Prompt {
  const top: Block = { tag: '', at: 0, parts: [] };
  const open: Block[] = [];
  const printed = new Set<string>();
  const add = (parts: Part[]): void => {
    const block = open.at(-1) ?? top;
    for (const part of parts) (block.otherwise ?? block).parts.push(part);
  };

  let read = 0;
  for (const { 0: tag, index: at, groups = {} } of source.matchAll(TAG_OR_IF)) {
    const { variable, test, word } = groups;
    const block = open.at(-1);
    add([source.slice(read, at)]);
    read = at + tag.length;
    if (variable !== undefined) {
      add([variableOf(variable)]);
      if (!block) printed.add(variable);
    } else if (word === undefined) {
      if (open.push({ tag, at, test, parts: [] }) <= DEEPEST) continue;
      spot.within(at).error('limit', `Conditions are nested more than ${DEEPEST} deep.`, 'Nest them less.');
      return { text: literal(''), printed: [] };
    } else if (word === 'endif' && block) {
      open.pop();
      add(block.test === undefined ? [...asWritten(block), tag] : [choice(block.test, block)]);
    } else if (word === 'else' && block && !block.otherwise) block.otherwise = { tag, parts: [] };
    else add([tag]);
  }
  add([source.slice(read)]);
  for (let block = open.pop(); block; block = open.pop()) {
    if (block.test) warnOfText(spot.within(block.at), `${block.tag} is never closed`, 'Add {% endif %}.');
    add(asWritten(block));
  }
  const other = source.replace(TAG, (tag) => ' '.repeat(tag.length)).search(OTHER_TAG);
  if (other >= 0) warnOfText(spot.within(other), 'This is not {{name}} or {% if name %}', 'Use one of those.');
  return { text: text(...top.parts), printed: [...printed] };
}

const warnOfText = (spot: Spot, what: string, fix: string): undefined =>
  spot.warn('template-text', `${what}, so the agent gets it as it is written.`, fix);

const asWritten = ({ tag, parts, otherwise }: Block): Part[] =>
  otherwise ? [tag, ...parts, otherwise.tag, ...otherwise.parts] : [tag, ...parts];

/** Only a blank value is false: `false`, `0` and `[]` are not. */
const choice = (name: string, { parts, otherwise }: Block): Expr =>
  call('if', call('len', call('trim', variableOf(name))), text(...parts), text(...(otherwise?.parts ?? [])));

/** Null if nothing gives the variable a value. */
export function variableOf(name: string): Expr {
  if (name === 'progress_file') return ref('run', 'progress_file');
  const [output, input, inContext] = [ref('vars', name), ref('inputs', name), ref('inputs', 'human_context', name)];
  const ranked = name === 'task_description' ? [input, output] : [output, input];
  const value = call('default', ...ranked, call('if', isOfType(inContext, 'string'), inContext, input));
  const inLoop = (bound: Expr): Expr => call('if', isOfType(ref('index'), 'number'), bound, value);
  if (name === 'current_item') {
    return inLoop(call('if', isOfType(ref('item'), 'string'), ref('item'), call('to_json', ref('item'))));
  }
  if (name !== 'completed_items') return value;
  return inLoop(call('to_json', call('texts', call('take', ref('items'), ref('index')))));
}
