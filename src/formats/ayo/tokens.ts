// What the three parsers share: a cursor over tokens, and one way to give up.
import type { Expr } from '../../pipe/expression.ts';
import type { Spot } from '../shared/spot.ts';

/** A literal or a finished placeholder has a `value`. Anything else is a word or a sign. */
export interface Token {
  text: string;
  /** Its index in the text that is being parsed. */
  at: number;
  value?: Expr;
}

export class SyntaxProblem extends Error {
  readonly at: number;
  readonly fix: string;

  constructor(at: number, message: string, fix: string) {
    super(message);
    this.at = at;
    this.fix = fix;
  }
}

/** Reports the problem that stops a parser. */
export function reporting<T>(code: string, spot: Spot, parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error;
    return spot.within(error.at).error(code, error.message, error.fix);
  }
}

/** Bounds the depth of an expression, and so of every recursion over it. */
const MOST_TOKENS = 400;

export class Tokens {
  readonly #tokens: Token[];
  readonly #start: number;
  readonly #fix: string;
  #next = 0;

  /** `fix` shows the right syntax. */
  constructor(tokens: Token[], start: number, fix: string) {
    if (tokens.length > MOST_TOKENS) throw tooLarge(start);
    this.#tokens = tokens;
    this.#start = start;
    this.#fix = fix;
  }

  peek(): Token | undefined {
    return this.#tokens[this.#next];
  }

  take(): Token {
    const token = this.#tokens[this.#next++];
    if (!token) throw new SyntaxProblem(this.#start, 'The expression ends too early.', this.#fix);
    return token;
  }

  /** Takes the next token if it is one of these words or signs. */
  accept(...texts: string[]): string | undefined {
    const token = this.peek();
    return token && !token.value && texts.includes(token.text) ? this.take().text : undefined;
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(this.take());
  }

  expectEnd(): void {
    if (this.peek()) throw this.unexpected(this.take());
  }

  unexpected({ at, text }: Token): SyntaxProblem {
    return new SyntaxProblem(at, `${JSON.stringify(text.slice(0, 60))} cannot stand here.`, this.#fix);
  }
}

export const tooLarge = (at: number): SyntaxProblem =>
  new SyntaxProblem(at, 'The expression is too large.', 'Make it shorter, or nest it less.');

export function numberIn(word: string): number | undefined {
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(word) && Number.isFinite(Number(word))
    ? Number(word)
    : undefined;
}

/**
 * The tokens of the placeholder whose content starts at `from`, and where it ends. `pattern` is sticky, and matches
 * space and then a token, which for the placeholder's end is in the group `close`.
 */
export function scanPlaceholder(
  source: string,
  from: number,
  pattern: RegExp,
  valueOfToken: (token: Token) => Expr | undefined,
): { tokens: Token[]; close: Token } {
  const tokens: Token[] = [];
  pattern.lastIndex = from;
  for (let match = pattern.exec(source); match && tokens.length <= MOST_TOKENS; match = pattern.exec(source)) {
    const text = match[0].trimStart();
    const token = { text, at: pattern.lastIndex - text.length };
    if (match.groups?.close) return { tokens, close: token };
    tokens.push({ ...token, value: valueOfToken(token) });
  }
  if (tokens.length > MOST_TOKENS) throw tooLarge(from - 2);
  throw new SyntaxProblem(from - 2, 'This "{{" is never closed.', 'Add "}}". For braces as text, write {{"{{"}}.');
}
