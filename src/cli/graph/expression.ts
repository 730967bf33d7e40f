// Prints an expression much as the native format spells it, whichever format it came from.
import type { Expr } from '../../pipe/expression.ts';
import type { FunctionName } from '../../pipe/functions.ts';

/** With how tightly each binds. */
const OPERATORS: Partial<Record<FunctionName, [sign: string, power: number]>> = {
  default: ['??', 1],
  or: ['||', 2],
  and: ['&&', 3],
  eq: ['==', 4],
  same: ['==', 4],
  ne: ['!=', 4],
  lt: ['<', 4],
  le: ['<=', 4],
  gt: ['>', 4],
  ge: ['>=', 4],
  add: ['+', 5],
  subtract: ['-', 5],
};
const TIGHTEST = 6;

const quoted = (text: string): string => `'${JSON.stringify(text).slice(1, -1).replace(/\\"|'/g, flipQuote)}'`;
const flipQuote = (quote: string): string => (quote === "'" ? "\\'" : '"');
const field = (name: string): string => (/^[\p{L}\p{M}\p{N}_-]+$/u.test(name) ? `.${name}` : `[${quoted(name)}]`);

/** `around` is the power of the operator that it is an operand of. */
export function printExpression(expr: Expr, around = 0): string {
  if ('literal' in expr) return typeof expr.literal === 'string' ? quoted(expr.literal) : JSON.stringify(expr.literal);
  if ('ref' in expr) return expr.ref[0] + expr.ref.slice(1).map(field).join('');
  const { call, args } = expr;
  const [first] = args;
  const operator = OPERATORS[call];
  if (first && args.length === 1) {
    if (call === 'not') return `!${printExpression(first, TIGHTEST)}`;
    if (operator || call === 'concat') return printExpression(first, around);
  }
  if (operator && first) {
    const [sign, power] = operator;
    const text = args.map((arg) => printExpression(arg, power)).join(` ${sign} `);
    return power <= around ? `(${text})` : text;
  }
  const list = args.map((arg) => printExpression(arg)).join(', ');
  return call === 'list' ? `[${list}]` : `${call}(${list})`;
}
