// The `${{ }}` syntax, and the ways in which the format reads a text that may hold it.
import { call, type Expr, literal } from '../../pipe/expression.ts';
import { isObject, type Json } from '../../pipe/json.ts';
import { LIMITS } from '../../pipe/limits.ts';
import { objectOf } from '../shared/expressions.ts';
import type { Spot } from '../shared/spot.ts';
import { asText, asValue, type Template } from '../shared/template.ts';
import { ExpressionError, parseExpression } from './expression.ts';
import { checkStatusWords, resolveReference } from './references.ts';
import type { Scope } from './scope.ts';

const OPEN = '${{';
const LITERALLY = `To keep it as text, write \${{ '${OPEN}' }}.`;

export const hasPlaceholder = (source: string): boolean => source.includes(OPEN);

function expressionOf(source: string, spot: Spot, scope: Scope, start = 0): Expr {
  const spotOf = (word: string): Spot => spot.within(start + Math.max(0, source.indexOf(word)));
  try {
    const expr = parseExpression(source, (path, isOpen) =>
      resolveReference(path, isOpen, spotOf(path.join('.')), scope),
    );
    checkStatusWords(expr, spotOf(source.trim()));
    return expr;
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    spotOf(source.trim()).error('invalid-expression', error.message, error.fix);
    return literal(null);
  }
}

/** Where the `}}` is that closes a placeholder. One inside quotes does not, unless the quote is never closed. */
function endOfPlaceholder(source: string, from: number): number {
  let quote: string | undefined;
  for (let at = from; at < source.length && at < from + 20_000; at++) {
    const character = source[at];
    if (quote === undefined && source.startsWith('}}', at)) return at;
    if (quote === undefined) quote = character === "'" || character === '"' ? character : undefined;
    else if (character === '\\') at++;
    else if (character === quote) quote = undefined;
    else if (character === '\n') break;
  }
  return source.indexOf('}}', from);
}

export function parseTemplate(source: string, spot: Spot, scope: Scope): Template {
  const template: Template = [];
  let read = 0;
  for (let open = source.indexOf(OPEN); open >= 0; open = source.indexOf(OPEN, read)) {
    const start = open + OPEN.length;
    const end = endOfPlaceholder(source, start);
    if (end < 0) {
      spot
        .within(open)
        .error('invalid-expression', `This "${OPEN}" is never closed.`, `Close it with "}}". ${LITERALLY}`);
      break;
    }
    const value = expressionOf(source.slice(start, end), spot, scope, start);
    const constant = 'literal' in value && typeof value.literal === 'string' ? value.literal : undefined;
    template.push(source.slice(read, open), constant ?? { value, spot: spot.within(open) });
    read = end + 2;
  }
  const forgotten = /(?<![${'"])\{\{ ?(inputs|nodes|vars)\.|(?<!\$)\{\{ ?(inputs|nodes|vars)\.[\w.-]+ ?\}\}/.exec(
    source,
  );
  if (forgotten)
    spot.within(forgotten.index).warn('missing-dollar', 'Without a "$", this stays as text.', `Write "${OPEN}".`);
  return [...template, source.slice(read)];
}

export function textOf(source: string, spot: Spot, scope: Scope): Expr;
export function textOf(source: string | undefined, spot: Spot, scope: Scope): Expr | undefined;
export function textOf(source: string | undefined, spot: Spot, scope: Scope): Expr | undefined {
  return source === undefined ? undefined : asText(parseTemplate(source, spot, scope));
}

/** Any JSON value, with the texts in it read as templates. */
export function dataOf(value: Json, spot: Spot, scope: Scope): Expr {
  if (typeof value === 'string') return asValue(parseTemplate(value, spot, scope));
  if (Array.isArray(value)) return { call: 'list', args: value.map((entry, at) => dataOf(entry, spot.at(at), scope)) };
  if (!isObject(value)) return literal(value);
  return objectOf(Object.entries(value).map(([key, entry]) => [key, dataOf(entry, spot.at(key), scope)]));
}

export function recordOf(
  record: Record<string, Json> | undefined,
  spot: Spot,
  scope: Scope,
): Record<string, Expr> | undefined {
  return (
    record &&
    Object.fromEntries(Object.entries(record).map(([key, value]) => [key, dataOf(value, spot.at(key), scope)]))
  );
}

/** An expression, with or without `${{ }}` around it. */
export function bareExpressionOf(source: string, spot: Spot, scope: Scope): Expr {
  if (!hasPlaceholder(source)) return expressionOf(source, spot, scope);
  const parts = parseTemplate(source, spot, scope).filter((part) => typeof part !== 'string' || part.trim() !== '');
  if (parts.length > 1) {
    const fix = `Put all of it inside one ${OPEN} }}, or leave the braces out.`;
    spot.error(
      'invalid-expression',
      'This mixes a placeholder with text, so it would be text and not an expression.',
      fix,
    );
  }
  return asValue(parts);
}

export const conditionOf = (source: string | undefined, spot: Spot, scope: Scope): Expr | undefined =>
  source === undefined
    ? undefined
    : bareExpressionOf(/^(True|TRUE|False|FALSE)$/.test(source) ? source.toLowerCase() : source, spot, scope);

export function listOf(list: string | Json[], spot: Spot, scope: Scope): Expr {
  if (typeof list === 'string') return bareExpressionOf(list, spot, scope);
  if (list.length > LIMITS.items) {
    spot.error(
      'limit',
      `The list has ${list.length} items, over the limit of ${LIMITS.items}.`,
      'Put several in one item.',
    );
  }
  return dataOf(list, spot, scope);
}

/** A placeholder at the start gives the address itself. Later ones are parts of it, and are percent-encoded. */
export function urlOf(source: string, spot: Spot, scope: Scope): Expr {
  const template = parseTemplate(source.trim(), spot, scope).filter((part) => part !== '');
  if (typeof template[0] === 'string' && !/^https?:\/\//i.test(template[0])) {
    spot.error('invalid-value', 'This is not a web address.', 'Start it with https:// or http://.');
  }
  const isEncoded = (value: Expr): boolean => 'call' in value && value.call === 'url_encode';
  return asText(
    template.map((part, at) =>
      typeof part === 'string' || at === 0 || isEncoded(part.value)
        ? part
        : { ...part, value: call('url_encode', part.value) },
    ),
  );
}
