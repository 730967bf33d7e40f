// Conditions: comparisons joined by `&&` and `||`, with no parentheses.
import { call, type Expr, literal } from '../../pipe/expression.ts';
import type { Spot } from '../shared/spot.ts';
import { findMember, inputOf, outputOf, previousOutputOf } from './references.ts';
import { hasConversation, type Scope } from './scope.ts';
import { FIELD, ID, parseTemplate } from './templates.ts';

const MOST_COMPARISONS = 100;
const ORDERINGS = { '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' } as const;

const SUBJECT = `INPUTS\\.(?<input>${ID})|(?<previous>LOOP_PREV\\.)?(?<name>${ID})\\.(?:output(?:\\.(?<field>${FIELD}))?|(?<short>${FIELD}))`;
const COMPARISON = new RegExp(
  `^\\$(?:${SUBJECT})\\s*(?<operator>[=!<>]=|[<>])\\s*(?:'(?<quoted>[^']*)'|(?<bare>-?\\d+(?:\\.\\d+)?|true|false))$`,
);

interface Atom {
  source: string;
  spot: Spot;
}

/** Clauses, each a list of comparisons. */
function split(source: string, spot: Spot): Atom[][] {
  const clauses: Atom[][] = [[]];
  let from = 0;
  for (const { 0: token, index } of source.matchAll(/'[^']*'|&&|\|\||$/g)) {
    if (token.startsWith("'")) continue;
    const written = source.slice(from, index);
    clauses.at(-1)?.push({ source: written.trim(), spot: spot.within(index - written.trimStart().length) });
    if (token === '||') clauses.push([]);
    from = index + token.length;
  }
  return clauses;
}

/** Left to right: on reaching a comparison that is malformed, the whole condition is false. */
export function conditionOf(source: string, spot: Spot, scope: Scope): Expr | undefined {
  const clauses = split(source, spot);
  if (clauses.flat().length > MOST_COMPARISONS) {
    return spot.error(
      'limit',
      `A condition may have ${MOST_COMPARISONS} comparisons at most.`,
      'Decide in a bash node.',
    );
  }
  const all = (tests: Expr[]): Expr =>
    tests.length === 1 && tests[0] ? tests[0] : call('and', literal(true), ...tests);
  return clauses.reduceRight<Expr | undefined>((rest, atoms) => {
    const tests = atoms.map((atom) => comparisonOf(atom, scope));
    const sound = tests
      .slice(0, tests.includes(undefined) ? tests.indexOf(undefined) : undefined)
      .filter((test) => test !== undefined);
    if (sound.length < tests.length) return call('and', call('not', all(sound)), rest ?? literal(false));
    return rest ? call('or', all(sound), rest) : all(sound);
  }, undefined);
}

function comparisonOf({ source, spot }: Atom, scope: Scope): Expr | undefined {
  const groups = COMPARISON.exec(source)?.groups;
  if (!groups) {
    // A node that does not exist is an error even here.
    parseTemplate(source, spot, scope);
    const fix = "Write $id.output or $id.output.field, one of == != < <= > >=, then 'text', a number, true or false.";
    return spot.warn('malformed-when', 'This is not a comparison, so the node is skipped whenever it is reached.', fix);
  }
  const { input, previous, name = '', field = groups.short, operator = '', quoted = groups.bare ?? '' } = groups;
  if (input === undefined && field === undefined && !previous) checkComparable(name, spot, scope);
  const value =
    input === undefined
      ? (previous ? previousOutputOf : outputOf)({ name, field, spot }, scope)
      : inputOf(input, spot, scope);
  if (operator === '==') return call('same', value, literal(quoted));
  if (operator === '!=') return call('not', call('same', value, literal(quoted)));
  if (!Number.isFinite(Number.parseFloat(quoted))) {
    spot.warn('malformed-when', `'${quoted}' is not a number, so this is never true.`, 'Compare text with == or !=.');
  }
  return call(
    ORDERINGS[operator as keyof typeof ORDERINGS],
    call('leading_number', value),
    call('leading_number', literal(quoted)),
  );
}

function checkComparable(name: string, spot: Spot, scope: Scope): void {
  const producer = findMember(name, scope)?.found;
  if (!producer || !(producer.kind === 'loop_group' || (hasConversation(producer) && !producer.node.output_format)))
    return;
  const fix = `Give "${name}" an "output_format" and compare a field, or decide in a bash node.`;
  spot.error('invalid-expression', `The whole output of "${name}" is free text, which cannot be compared.`, fix);
}
