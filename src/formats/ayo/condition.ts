// `{{.steps.check.status}} == 'failed'`: operators outside the braces. It is parsed before any value is known,
// so nothing that an agent says can change its shape.
import { type Expr, literal } from '../../pipe/expression.ts';
import { type Json, own } from '../../pipe/json.ts';
import type { Spot } from '../shared/spot.ts';
import { asText, type Template } from '../shared/template.ts';
import type { GoTemplate } from './go-template.ts';
import { parseOperators } from './operators.ts';
import { numberIn, reporting, SyntaxProblem, type Token, Tokens } from './tokens.ts';

const PIECE = /\s+|[=!<>]=|&&|\|\||[()!<>=&|'"]|[^\s()!<>=&|'"]+/g;
const WORDS: Record<string, Json> = { true: true, false: false, null: null };
const SYNTAX = "Write a comparison such as {{.steps.NAME.status}} == 'failed', and put text with spaces in quotes.";

export function parseCondition(template: GoTemplate, spot: Spot): Expr | undefined {
  // The template was broken, which has been reported.
  if (template.length === 0) return undefined;
  return reporting('invalid-condition', spot, () => {
    const tokens = new Tokens(tokensOf(template), 0, SYNTAX);
    return parseOperators(tokens, (group) => {
      const inner = group();
      if (inner) return inner;
      const token = tokens.take();
      if (!token.value) throw tokens.unexpected(token);
      return token.value;
    });
  });
}

function tokensOf(template: GoTemplate): Token[] {
  const tokens: Token[] = [];
  let quoted: { mark: string; parts: Template } | undefined;
  let at = 0;
  for (const part of template.flatMap(
    (one): GoTemplate => (typeof one === 'string' ? (one.match(PIECE) ?? []) : [one]),
  )) {
    if (typeof part !== 'string') at = part.at;
    if (quoted && part === quoted.mark) {
      tokens.push({ text: `${part}...${part}`, at, value: asText(quoted.parts) });
      quoted = undefined;
    } else if (quoted) quoted.parts.push(part);
    else if (typeof part !== 'string') tokens.push({ text: `{{${part.path ?? '...'}}}`, at, value: part.value });
    else if (part === "'" || part === '"') quoted = { mark: part, parts: [] };
    else if (part.trim() !== '') tokens.push({ text: part, at, value: valueOfWord(part) });
  }
  if (quoted) throw new SyntaxProblem(at, 'A quote is never closed.', `Add the closing ${quoted.mark}.`);
  return tokens;
}

function valueOfWord(word: string): Expr | undefined {
  if (/^[()!<>=&|]/.test(word)) return undefined;
  const known = numberIn(word) ?? own(WORDS, word);
  return literal(known === undefined ? word : known);
}
