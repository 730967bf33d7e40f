// Version 1's placeholders: paths without a leading dot, `//`, filters and operators, all inside the braces.
import { call, type Expr, literal } from '../../pipe/expression.ts';
import { tryParseJson } from '../../pipe/json.ts';
import type { Spot } from '../shared/spot.ts';
import type { Template } from '../shared/template.ts';
import { parseOperators } from './operators.ts';
import { numberIn, reporting, SyntaxProblem, scanPlaceholder, type Token, Tokens } from './tokens.ts';

/** Gives a path's value, or the reason that it has none. It may also throw a `SyntaxProblem`. */
export type ResolveTyped = (path: string[], at: number) => Expr | string;

const TOKEN = /\s*(?:(?<close>\}\})|"(?:[^"\\]|\\.)*"|'[^']*'|[=!<>]=|&&|\|\||\/\/|[\p{L}\p{M}\p{N}_.-]+|\S)/uy;
const FILTERS = ['trim', 'lines', 'first', 'last'] as const;
const SYNTAX = 'Write a path such as {{ steps.ID.stdout }}, with operators, "//" and filters inside the braces.';

export function parseTypedTemplate(source: string, spot: Spot, resolve: ResolveTyped): Template {
  const parsed = reporting('invalid-template', spot, () => {
    const parts: Template = [];
    let read = 0;
    for (let at = source.indexOf('{{'); at >= 0; at = source.indexOf('{{', read)) {
      const { tokens, close } = scanPlaceholder(source, at + 2, TOKEN, literalOf);
      const value = parseExpression(new Tokens(tokens, at, SYNTAX), spot, resolve);
      parts.push(source.slice(read, at), { value, spot: spot.within(at) });
      read = close.at + close.text.length;
    }
    return [...parts, source.slice(read)];
  });
  return parsed ?? [];
}

function parseExpression(tokens: Tokens, spot: Spot, resolve: ResolveTyped): Expr {
  /** As in ayo, a path that means nothing fails the step, unless a fallback follows it. */
  function atom(): Expr {
    const token = tokens.take();
    if (token.value) return token.value;
    if (!/^[\p{L}\p{N}_.]/u.test(token.text)) throw tokens.unexpected(token);
    const value = resolve(token.text.split('.'), token.at);
    if (typeof value !== 'string') return value;
    if (tokens.peek()?.text === '//') return literal(null);
    const fix = 'Mend the path. For braces as text, write {{ "{{" }}.';
    spot.within(token.at).warn('unknown-reference', `${value} The step will fail.`, fix);
    return call('fail', literal(value));
  }

  function filtered(value: Expr): Expr {
    const name = tokens.take();
    const plain = FILTERS.find((filter) => filter === name.text);
    if (plain) return call(plain, value);
    if (name.text === 'join') return call('join', value, atom());
    const fix = `Use one of: ${FILTERS.join(', ')}, join "SEPARATOR".`;
    throw new SyntaxProblem(name.at, `There is no filter "${name.text}".`, fix);
  }

  return parseOperators(tokens, (group) => {
    let value = group() ?? atom();
    for (let sign = tokens.accept('|', '//'); sign; sign = tokens.accept('|', '//')) {
      value = sign === '|' ? filtered(value) : call('default', value, group() ?? atom());
    }
    return value;
  });
}

function literalOf({ text }: Token): Expr | undefined {
  if (/^(".*"|'.*')$/s.test(text)) return literal(tryParseJson(text) ?? text.slice(1, -1));
  const value = text === 'true' || text === 'false' ? text === 'true' : numberIn(text);
  return value === undefined ? undefined : literal(value);
}
