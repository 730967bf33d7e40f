// The syntax of expressions. What a reference may name is in `references.ts`.
import jsep from 'jsep';
import { call, type Expr, literal } from '../../pipe/expression.ts';
import { messageOf } from '../../pipe/failure.ts';
import type { FunctionName } from '../../pipe/functions.ts';
import { type Json, own } from '../../pipe/json.ts';
import { didYouMean } from '../../pipe/suggest.ts';

const LONGEST = 10_000;
const DEEPEST = 100;
const MANY = Number.POSITIVE_INFINITY;

const OPERATORS: Record<string, FunctionName> = {
  '==': 'eq',
  '!=': 'ne',
  '<': 'lt',
  '<=': 'le',
  '>': 'gt',
  '>=': 'ge',
  '&&': 'and',
  '||': 'or',
  '??': 'default',
  '+': 'add',
  '-': 'subtract',
};

/** The functions that a pipe may call, with the fewest and the most arguments. */
export const ARITY = {
  code_blocks: [1, 1],
  compact: [1, 1],
  compare: [2, 2],
  concat: [1, MANY],
  contains: [2, 2],
  default: [2, MANY],
  ends_with: [2, 2],
  fail: [1, 1],
  first: [1, 1],
  from_json: [1, 1],
  get: [2, MANY],
  has: [2, 2],
  has_signal: [2, 2],
  join: [1, 2],
  last: [1, 1],
  leading_number: [1, 1],
  len: [1, 1],
  lines: [1, 1],
  lower: [1, 1],
  max: [2, 2],
  merge: [1, MANY],
  number: [1, 1],
  object: [0, MANY],
  replace: [3, 3],
  same: [2, 2],
  starts_with: [2, 2],
  take: [2, 2],
  to_json: [1, 1],
  trim: [1, 1],
  type: [1, 1],
  upper: [1, 1],
  url_encode: [1, 1],
  without_signal: [2, 2],
} satisfies Partial<Record<FunctionName, [number, number]>>;

export class ExpressionError extends Error {
  readonly fix: string;

  constructor(message: string, fix: string) {
    super(message);
    this.fix = fix;
  }
}

/** Turns a dotted path into an expression. `isOpen` is set when a computed key follows it. */
export type Resolve = (path: [string, ...string[]], isOpen: boolean) => Expr;

/** Quoted text and numbers come first, so that a dot in them is left alone. */
const TOKEN =
  /'(?:\\.|[^'\\])*'?|"(?:\\.|[^"\\])*"?|\d+(?:\.\d+)?|[\p{L}_][\p{L}\p{N}_]*|(?<=[\p{L}\p{M}\p{N}_\])])\.([\p{L}\p{M}\p{N}_]+(?:-+[\p{L}\p{M}\p{N}_]+)*)/gsu;

/** Throws nothing but `ExpressionError`. */
export function parseExpression(source: string, resolve: Resolve): Expr {
  const shorten = 'Split it up, or move the logic into a shell node.';
  if (source.length > LONGEST) throw new ExpressionError(`The expression is over ${LONGEST} characters long.`, shorten);
  let tree: jsep.Expression;
  try {
    // Ids hold hyphens and lists have `.0`, neither of which JavaScript's syntax allows after a dot.
    tree = jsep(source.replace(TOKEN, (token, key?: string) => (key === undefined ? token : `["${key}"]`)));
  } catch (error) {
    if (error instanceof RangeError) throw new ExpressionError('The expression is nested too deeply.', shorten);
    const problem = messageOf(error).replace(/ at character \d+$/, '');
    const fix = problem.includes('"="') ? 'Compare with "==".' : 'Check its quotes, brackets and operators.';
    throw new ExpressionError(`The expression cannot be read: ${problem}.`, fix);
  }

  function convert(given: jsep.Expression, depth: number): Expr {
    if (depth > DEEPEST) throw new ExpressionError('The expression is nested too deeply.', shorten);
    const inner = (child: jsep.Expression | null): Expr => (child ? convert(child, depth + 1) : literal(null));
    const node = given as jsep.CoreExpression;
    switch (node.type) {
      case 'Literal':
        return literal(typeof node.value === 'number' && !Number.isFinite(node.value) ? null : (node.value as Json));
      case 'Identifier':
      case 'MemberExpression':
        return convertPath(node, inner, resolve);
      case 'ArrayExpression':
        return call('list', ...node.elements.map(inner));
      case 'ConditionalExpression':
        return call('if', inner(node.test), inner(node.consequent), inner(node.alternate));
      case 'UnaryExpression':
        if (node.operator === '!') return call('not', inner(node.argument));
        if (node.operator === '-') return call('subtract', literal(0), inner(node.argument));
        throw unknownOperator(node.operator);
      case 'BinaryExpression':
        return convertOperation(node.operator, inner(node.left), () => inner(node.right));
      case 'CallExpression':
        return call(functionOf(node), ...node.arguments.map(inner));
      default:
        throw source.trim() === ''
          ? new ExpressionError('The expression is empty.', 'Write one, such as inputs.name.')
          : new ExpressionError('This is not one expression.', 'Join parts with && or ||, and put text in quotes.');
    }
  }
  return convert(tree, 0);
}

function unknownOperator(operator: string): ExpressionError {
  const hint = operator === '|' ? 'Call a function instead, as in trim(inputs.name).' : undefined;
  return new ExpressionError(
    `There is no operator "${operator}".`,
    hint ?? `Use one of: ! ${Object.keys(OPERATORS).join(' ')}`,
  );
}

function convertOperation(operator: string, left: Expr, convertRight: () => Expr): Expr {
  const name = own(OPERATORS, operator);
  if (!name) throw unknownOperator(operator);
  const args = [left, convertRight()];
  if (name === 'add' && args.some((arg) => 'literal' in arg && typeof arg.literal === 'string')) {
    throw new ExpressionError('"+" adds numbers only.', 'Join texts with concat(a, b).');
  }
  return call(name, ...args);
}

function convertPath(node: jsep.Expression, convert: (node: jsep.Expression) => Expr, resolve: Resolve): Expr {
  const keys: Expr[] = [];
  let base = node as jsep.CoreExpression;
  for (; base.type === 'MemberExpression'; base = base.object as jsep.CoreExpression) {
    keys.unshift(base.computed ? convert(base.property) : literal(String(base.property.name)));
  }
  if (base.type !== 'Identifier') return call('get', convert(base), ...keys);
  const path: [string, ...string[]] = [base.name];
  for (const key of keys) {
    if (!('literal' in key)) break;
    path.push(String(key.literal));
  }
  const computed = keys.slice(path.length - 1);
  const value = resolve(path, computed.length > 0);
  return computed.length > 0 ? call('get', value, ...computed) : value;
}

function functionOf({ callee, arguments: { length } }: jsep.CallExpression): FunctionName {
  if (callee.type !== 'Identifier')
    throw new ExpressionError('Values have no methods.', 'Write trim(x), not x.trim().');
  const name = String(callee.name);
  const [fewest, most = 0] = own<number[]>(ARITY, name) ?? [];
  if (fewest === undefined) {
    const names = Object.keys(ARITY);
    throw new ExpressionError(
      `There is no function "${name}".`,
      didYouMean(name, names) ?? `Use one of: ${names.join(', ')}.`,
    );
  }
  if (length < fewest || length > most) {
    const wanted = fewest === most ? fewest : `${fewest} or ${most === MANY ? 'more' : most}`;
    throw new ExpressionError(`${name}() takes ${wanted} argument(s), but has ${length}.`, 'Change its arguments.');
  }
  return name as FunctionName;
}
