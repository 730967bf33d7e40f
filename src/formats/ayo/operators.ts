// `|| && == != < <= > >= !` and parentheses, as conditions and version-1 placeholders have them.
import { call, type Expr } from '../../pipe/expression.ts';
import type { Tokens } from './tokens.ts';

const COMPARISONS = { '==': 'eq', '!=': 'ne', '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' } as const;

/** Reads all the tokens. `operand` gets a function that reads a parenthesis, if one comes next. */
export function parseOperators(tokens: Tokens, operand: (group: () => Expr | undefined) => Expr): Expr {
  function joined(name: 'and' | 'or', sign: string, part: () => Expr): Expr {
    const first = part();
    const rest: Expr[] = [];
    while (tokens.accept(sign)) rest.push(part());
    // The result may be printed, so it is true or false rather than the operand that decided.
    return rest.length === 0 ? first : call('not', call('not', call(name, first, ...rest)));
  }

  function comparison(): Expr {
    const left = unary();
    const sign = tokens.accept(...Object.keys(COMPARISONS)) as keyof typeof COMPARISONS | undefined;
    return sign ? call(COMPARISONS[sign], left, unary()) : left;
  }

  function group(): Expr | undefined {
    if (!tokens.accept('(')) return undefined;
    const inner = either();
    tokens.expect(')');
    return inner;
  }

  const unary = (): Expr => (tokens.accept('!') ? call('not', unary()) : operand(group));
  const either = (): Expr => joined('or', '||', () => joined('and', '&&', comparison));
  const whole = either();
  tokens.expectEnd();
  return whole;
}
