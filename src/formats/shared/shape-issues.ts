import type * as z from 'zod';
import { isObject, type Json, own } from '../../pipe/json.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import { QUOTE_IT } from './yaml-hints.ts';

type Issue = z.core.$ZodIssue;

const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map',
  record: 'a map',
};

const isOtherKind = (issue: Issue): boolean =>
  issue.path.length === 0 && ['invalid_type', 'invalid_value', 'invalid_union'].includes(issue.code);

/** Where a value has the kind of one member of a union, its problems are those that this member found. */
export function narrowIssues(issues: readonly Issue[]): Issue[] {
  return issues.flatMap((issue) => {
    const branch = issue.code === 'invalid_union' ? issue.errors.find((found) => !found.some(isOtherKind)) : undefined;
    return branch ? narrowIssues(branch.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }))) : [issue];
  });
}

function expected(issue: Issue): string[] {
  if (issue.code === 'invalid_type') return [own(KINDS, issue.expected) ?? issue.expected];
  if (issue.code === 'invalid_value') return issue.values.map((value) => JSON.stringify(value));
  return issue.code === 'invalid_union' ? [...new Set(issue.errors.flat().flatMap(expected))] : [];
}

const either = (choices: string[]): string =>
  choices.length > 1 ? `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}` : choices.join('');

function shown(value: Json): string {
  if (value === null) return 'empty';
  if (typeof value === 'object') return isObject(value) ? 'a map' : 'a list';
  return JSON.stringify(value).slice(0, 60);
}

function subjectOf(path: readonly PropertyKey[]): string {
  const last = path.at(-1);
  if (last === undefined) return 'the definition';
  return typeof last === 'number' ? `entry ${last + 1} of ${subjectOf(path.slice(0, -1))}` : `"${String(last)}"`;
}

export function describeIssue(issue: Issue, value: Json | undefined): { code: string; message: string; fix: string } {
  const subject = subjectOf(issue.path).replace(/^[a-z]/, (letter) => letter.toUpperCase());
  const wanted = either(expected(issue));
  if (value === undefined) {
    return { code: 'missing-key', message: `${subject} is missing.`, fix: `Add it${wanted && `, as ${wanted}`}.` };
  }
  if (wanted === '') {
    const message = issue.code === 'custom' ? issue.message : `${subject} ${boundOf(issue)}.`;
    return { code: 'invalid-value', message, fix: 'Change the value.' };
  }
  return {
    code: issue.code === 'invalid_value' ? 'invalid-value' : 'wrong-type',
    message: `${subject} must be ${wanted}, but is ${shown(value)}.`,
    fix: fixFor(issue, value) ?? `Write ${wanted}.`,
  };
}

function boundOf(issue: Issue): string {
  if (issue.code === 'too_small' && issue.origin !== 'number' && issue.minimum === 1) return 'must not be empty';
  if (issue.code === 'too_small') return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
  if (issue.code === 'too_big') return `must be ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}`;
  return `is not valid: ${issue.message}`;
}

function fixFor(issue: Issue, value: Json): string | undefined {
  const kinds = expected(issue);
  if (typeof value === 'object')
    return value !== null && kinds.includes('text') ? `If it is text: ${QUOTE_IT}` : undefined;
  if (typeof value !== 'string') return undefined;
  if (kinds.includes('a list')) return `Write it as [${value.slice(0, 60)}].`;
  if (/^(true|false|\d+)$/.test(value) && issue.code === 'invalid_type') return 'Remove the quotes.';
  const choices = kinds.filter((kind) => kind.startsWith('"')).map((kind) => kind.slice(1, -1));
  return didYouMean(value, choices);
}
