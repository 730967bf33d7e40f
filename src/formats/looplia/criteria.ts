// A step's `validate`, as checks and as words for the agent.
import { call, type Expr, literal, ref, text } from '../../pipe/expression.ts';
import type { Check } from '../../pipe/model.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import { isOfType } from '../shared/expressions.ts';
import type { Spot } from '../shared/spot.ts';
import { type Criteria, criteria as schema } from './schema.ts';

const MINIMUMS = [
  { name: 'min_quotes', fields: ['importantQuotes'], found: 'quotes', lacking: 'quotes' },
  { name: 'min_key_points', fields: ['bullets', 'keyPoints'], found: 'key points', lacking: 'key points' },
  { name: 'min_outline_sections', fields: ['suggestedOutline'], found: 'outline sections', lacking: 'sections' },
] as const;

/** A reference goes on into text that holds JSON, and into a list at the top. Here neither has fields. */
function field(path: string[]): Expr {
  const holders = path
    .slice(1)
    .map((_, at) => call('not', isOfType(ref('output', ...path.slice(0, at + 1)), 'string')));
  return call('if', call('and', isOfType(ref('output'), 'object'), ...holders), ref('output', ...path), literal(null));
}

function lengthOf(name: string): Expr {
  const value = field(name.split('.'));
  return call('if', isOfType(value, 'array'), call('len', value), literal(0));
}

/** In Looplia's order, whatever the file's. */
export function checksOf(criteria: Criteria): Check[] {
  const required = (criteria.required_fields ?? []).map(
    (name): Check => ({
      kind: 'assert',
      name: `has_${name}`,
      test: call('not', isOfType(field(name.split('.')), 'null')),
      failed: literal(`Missing required field: ${name}`),
    }),
  );
  const minimums = MINIMUMS.flatMap(({ name, fields, found, lacking }): Check[] => {
    const least = criteria[name];
    if (least === undefined) return [];
    const count = fields.map(lengthOf).reduce((a, b) => call('max', a, b));
    const passed = text('Found ', count, ` ${found} (min: ${least})`);
    const failed = text('Found ', count, ` ${lacking}, need at least ${least}`);
    return [{ kind: 'assert', name, test: call('ge', count, literal(least)), passed, failed }];
  });
  const hookCount = call('or', lengthOf('ideas.hooks'), lengthOf('hooks'));
  const hooks: Check = {
    kind: 'assert',
    name: 'has_hooks',
    test: hookCount,
    passed: text('Found ', hookCount, ' hooks'),
    failed: literal('No hooks found in artifact'),
  };
  return [...required, ...minimums, ...(criteria.has_hooks ? [hooks] : [])];
}

/** A criterion's name does not say which field it counts, and a skill may describe that field in another shape. */
export function demandsOf(criteria: Criteria): string[] {
  const { required_fields: required = [], has_hooks: hasHooks } = criteria;
  const minimums = MINIMUMS.filter(({ name }) => criteria[name]).map(
    ({ name, fields }) =>
      `${name}: the top-level field ${fields.map((one) => `"${one}"`).join(' or ')} is an array of at least ` +
      `${criteria[name]} entries. An object around the array counts as 0.`,
  );
  return [
    ...(required.length > 0
      ? [`These fields are present and not null (a dot means nesting): ${required.join(', ')}.`]
      : []),
    ...minimums,
    ...(hasHooks ? ['has_hooks: "hooks" or "ideas.hooks" is an array with at least one entry.'] : []),
  ];
}

export function warnOfUnknownCriteria(criteria: Criteria, spot: Spot): void {
  const known = Object.keys(schema.shape);
  for (const name of Object.keys(criteria).filter((one) => !known.includes(one))) {
    const fix = didYouMean(name, known) ?? `The criteria that are checked: ${known.join(', ')}.`;
    spot.at(name).key.warn('unknown-criterion', `The agent is told of "${name}", but nothing checks it.`, fix);
  }
}
