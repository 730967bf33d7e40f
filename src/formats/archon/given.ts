// `with`: named values for a command, a script, an include or a child workflow.
import { call, type Expr, literal } from '../../pipe/expression.ts';
import { isObject, type Json } from '../../pipe/json.ts';
import { failWith, hasStatus } from '../shared/expressions.ts';
import type { Spot } from '../shared/spot.ts';
import { asValue } from '../shared/template.ts';
import { inputsOf } from './checks.ts';
import { isAncestor } from './graph.ts';
import { findMember } from './references.ts';
import type { Origin, Scope, Written } from './scope.ts';
import { FIELD, ID, parseTemplate } from './templates.ts';

const REFERENCE = new RegExp(`^\\$(${ID})\\.output(?:\\.${FIELD})?$`);

/** A text that is one reference and nothing else keeps that value's type. */
const plainValue = (value: Json, spot: Spot, scope: Scope): Expr =>
  typeof value === 'string' ? asValue(parseTemplate(value, spot, scope)) : literal(value);

export const valuesOf = ({ node, spot }: Written, scope: Scope): [string, Expr][] =>
  Object.entries(node.with ?? {}).map(([name, value]) => [name, plainValue(value, spot.at('with', name), scope)]);

/** The scope of a node from `origin`, in which the `with` of each include around it has been applied. */
export function scopeIn(origin: Origin, outer: Scope): Scope {
  const { includedBy, workflow } = origin;
  if (!includedBy) return { ...outer, origin, given: new Map() };
  const defaults = inputsOf(workflow).map(([name, input]): [string, Expr] => [name, literal(input.default ?? '')]);
  return {
    ...outer,
    origin,
    given: new Map([...defaults, ...valuesOf(includedBy, scopeIn(includedBy.origin, outer))]),
  };
}

/** Adds the `with` of a command or script, which may say what stands in for a node that was skipped. */
export function withBindings({ node, spot }: Written, scope: Scope): Scope {
  const bound = Object.entries(node.with ?? {}).map(([name, value]): [string, Expr] => [
    name,
    bindingOf(value, spot.at('with', name), scope),
  ]);
  return { ...scope, given: new Map([...scope.given, ...bound]) };
}

function bindingOf(value: Json, spot: Spot, scope: Scope): Expr {
  const [source, at] = isObject(value) ? [value.from, spot.at('from')] : [value, spot];
  const name = typeof source === 'string' ? REFERENCE.exec(source.trim())?.[1] : undefined;
  if (
    isObject(value) &&
    (name === undefined || Object.keys(value).some((key) => key !== 'from' && key !== 'if_skipped'))
  ) {
    spot.error(
      'invalid-value',
      'A map here has "from", a reference such as $id.output, and may have "if_skipped".',
      'Write it so.',
    );
  }
  const { found, level } = (name !== undefined && findMember(name, scope)) || {};
  if (found && level?.member && !isAncestor(level.graph, found, level.member)) {
    at.error('early-reference', `This node does not depend on "${name}".`, `Add "${name}" to "depends_on".`);
    return literal(null);
  }
  const plain = plainValue(source ?? null, at, scope);
  if (!found || !isObject(value)) return plain;
  const instead = Object.hasOwn(value, 'if_skipped')
    ? literal(value.if_skipped ?? null)
    : failWith(`"${name}" was skipped, and the value from it has no "if_skipped".`);
  return call('if', call('or', hasStatus(found.id, 'skipped'), hasStatus(found.id, 'blocked')), instead, plain);
}
