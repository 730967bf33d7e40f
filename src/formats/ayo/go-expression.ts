// What stands between the braces of a Go template: a path, a literal or a call.
import { call, type Expr, literal } from '../../pipe/expression.ts';
import { own } from '../../pipe/json.ts';
import { SyntaxProblem, type Token, type Tokens, tooLarge } from './tokens.ts';

/** Gives the value of a path such as `.input.file`, or throws a `SyntaxProblem`. */
export type Resolve = (path: string[], at: number) => Expr;

/** Unlike Go's, a segment may hold hyphens, as ayo's own examples do. */
const PATH = /^(\.[\p{L}\p{M}\p{N}_-]+)+$/u;
const FALSE_AS_JSON = literal(['false', '0', 'null', '""', '[]', '{}']);
const MOST_TERMS = 5000;

/** For Go, only empty text is false: "false" and "0" are not. */
export const isGoTrue = (value: Expr): Expr => call('not', call('contains', FALSE_AS_JSON, call('to_json', value)));

interface GoFunction {
  least: number;
  most?: number;
  build: (first: Expr, rest: Expr[]) => Expr;
}

const ordering = (name: 'lt' | 'le' | 'gt' | 'ge'): GoFunction => ({
  least: 2,
  most: 2,
  build: (first, rest) => call(name, call('compare', first, ...rest), literal(0)),
});

/** `and` and `or` give the argument that decided. */
const deciding = (pick: (value: Expr, later: Expr) => [Expr, Expr]): GoFunction => ({
  least: 1,
  build: (first, rest) => [first, ...rest].reduceRight((later, one) => call('if', isGoTrue(one), ...pick(one, later))),
});

const FUNCTIONS: Record<string, GoFunction> = {
  index: { least: 1, build: (first, rest) => call('get', first, ...rest) },
  len: { least: 1, most: 1, build: (first) => call('len', first) },
  eq: { least: 2, build: (first, rest) => call('or', ...rest.map((other) => call('same', first, other))) },
  ne: { least: 2, most: 2, build: (first, rest) => call('not', call('same', first, ...rest)) },
  lt: ordering('lt'),
  le: ordering('le'),
  gt: ordering('gt'),
  ge: ordering('ge'),
  and: deciding((value, later) => [later, value]),
  or: deciding((value, later) => [value, later]),
  not: { least: 1, most: 1, build: (first) => call('not', isGoTrue(first)) },
};

export const GO_SYNTAX = `Use paths such as {{.input.name}}, literals, if, else and: ${Object.keys(FUNCTIONS).join(' ')}.`;

export function parseGoExpression(tokens: Tokens, resolve: Resolve): Expr {
  const isAtEnd = (): boolean => tokens.peek() === undefined || tokens.peek()?.text === ')';

  function command(): Expr {
    const head = tokens.peek();
    const known = head && own(FUNCTIONS, head.text);
    if (!head || !known) {
      const value = term();
      if (!isAtEnd()) throw unsupported(tokens.take(), tokens);
      return value;
    }
    tokens.take();
    const args = head.text === 'index' && tokens.peek()?.text.startsWith('.') ? [indexedPath()] : [];
    while (!isAtEnd()) args.push(term());
    const [first, ...rest] = args;
    const { least, most = Number.POSITIVE_INFINITY, build } = known;
    if (!first || args.length < least || args.length > most) {
      const wanted = `${least === most ? '' : 'at least '}${least} argument${least === 1 ? '' : 's'}`;
      const message = `"${head.text}" takes ${wanted}, not ${args.length}.`;
      throw new SyntaxProblem(head.at, message, 'Put an inner call in parentheses.');
    }
    const value = build(first, rest);
    // Some functions repeat an argument, which nesting would multiply.
    if (termsIn(value) > MOST_TERMS) throw tooLarge(head.at);
    return value;
  }

  /** `index .steps "a b"` names a step, which has to be known before the run. */
  function indexedPath(): Expr {
    const start = tokens.take();
    const path = pathOf(start, tokens);
    for (let key = tokens.peek()?.value; key && 'literal' in key; key = tokens.peek()?.value) {
      path.push(String(key.literal));
      tokens.take();
    }
    return resolve(path, start.at);
  }

  function term(): Expr {
    const token = tokens.take();
    if (token.value) return token.value;
    if (token.text !== '(') return resolve(pathOf(token, tokens), token.at);
    const inner = command();
    tokens.expect(')');
    return inner;
  }

  const value = command();
  tokens.expectEnd();
  return value;
}

function pathOf(token: Token, tokens: Tokens): string[] {
  if (PATH.test(token.text)) return token.text.split('.').slice(1);
  throw unsupported(token, tokens);
}

function unsupported(token: Token, tokens: Tokens): SyntaxProblem {
  const { text, at } = token;
  const named = (construct: string, fix = GO_SYNTAX): SyntaxProblem =>
    new SyntaxProblem(at, `${construct} is not supported in a template.`, fix);
  if (text === '|') return named('A pipeline ("|")');
  if (text === '.') return named('The bare dot');
  if (text.startsWith('$')) return named(`A variable ("${text}")`);
  if (text === "'") return named('A text in single quotes', 'Use double quotes inside the braces.');
  if (/^(input|steps|flow)\b/.test(text)) return named('A path without a leading dot', `Write .${text}.`);
  return /^[a-z]\w*$/i.test(text) && !token.value && !own(FUNCTIONS, text)
    ? named(`"${text}"`)
    : tokens.unexpected(token);
}

const counted = new WeakMap<Expr, number>();

function termsIn(expr: Expr): number {
  const count = counted.get(expr) ?? ('call' in expr ? expr.args.reduce((sum, arg) => sum + termsIn(arg), 1) : 1);
  counted.set(expr, count);
  return count;
}
