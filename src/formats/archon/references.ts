// What `$id.output`, `$id.output.field` and `$INPUTS.name` are worth. Archon's are strict: most that cannot be given
// a value fail the node that asked.
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import { isObject } from '../../pipe/json.ts';
import { EMPTY, failWith, hasStatus } from '../shared/expressions.ts';
import { suggest } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { inputsOf } from './checks.ts';
import { hasCompleted } from './graph.ts';
import { hasConversation, type Level, type Member, type Scope } from './scope.ts';

export interface Mentioned {
  name: string;
  field?: string;
  spot: Spot;
}

/** A node of this graph or of one around it. */
export function findMember(name: string, { levels, origin }: Scope): { found: Member; level: Level } | undefined {
  const id = origin.prefix + name;
  for (const level of levels) {
    const isInside = (member: Member): boolean => member.kind === 'include' && id.startsWith(`${member.id}__`);
    const found = level.graph.byId.get(id) ?? level.graph.members.find(isInside);
    if (found) return { found, level };
  }
  return undefined;
}

export function reportUnknownNode(
  { name, spot }: Mentioned,
  { levels, origin }: Scope,
  severity: 'error' | 'warn',
): undefined {
  const names = levels.flatMap(({ graph }) => [...graph.byId.keys()]).map((id) => id.slice(origin.prefix.length));
  return spot[severity](
    'unknown-reference',
    `There is no node "${name}".`,
    suggest(spot, name, names) ?? 'Name a node of this workflow.',
  );
}

/** A command file serves many workflows, so there a node that this one lacks is only a warning. */
export function outputOf(mentioned: Mentioned, scope: Scope, unknown: 'error' | 'warn' = 'error'): Expr {
  const { name, field, spot } = mentioned;
  const absent =
    field === undefined ? EMPTY : failWith(`$${name}.output.${field} has no value: "${name}" has not run.`);
  const { found, level } = findMember(name, scope) ?? {};
  if (!found || !level) return reportUnknownNode(mentioned, scope, unknown) ?? absent;

  const { graph, member } = level;
  if (member && (graph.layerOf.get(found.id) ?? -1) >= (graph.layerOf.get(member.id) ?? 0)) {
    const outcome = field === undefined ? 'this is empty' : 'this fails the node';
    spot.warn('early-reference', `"${name}" has not run by now, so ${outcome}.`, `Add "${name}" to "depends_on".`);
    return absent;
  }
  const value = partOf(found, ['nodes', found.id], mentioned);
  if (member && hasCompleted(graph, found, member)) return value;
  const otherwise = call(
    'if',
    hasStatus(found.id, 'failed'),
    failWith(`$${name}.output has no value: "${name}" failed.`),
    absent,
  );
  return call('if', hasStatus(found.id, 'completed'), value, otherwise);
}

/** `$LOOP_PREV.id.output`: empty in the first round, and for a node that the last one skipped. */
export function previousOutputOf(mentioned: Mentioned, scope: Scope): Expr {
  const found = findMember(mentioned.name, { ...scope, levels: scope.levels.slice(0, -1) })?.found;
  if (!found) {
    const message = `"${mentioned.name}" is not a node of the loop_group around this.`;
    return (
      mentioned.spot.error('unknown-reference', message, 'Use $LOOP_PREV inside a loop_group, for its own nodes.') ??
      EMPTY
    );
  }
  const hasRun = call('same', ref('loop', 'nodes', found.id, 'status'), literal('completed'));
  return call('if', hasRun, partOf(found, ['loop', 'nodes', found.id], mentioned), EMPTY);
}

function partOf(producer: Member, node: Parameters<typeof ref>, { name, field, spot }: Mentioned): Expr {
  const output = ref(...node, 'output');
  if (field === undefined) return output;
  const declared = hasConversation(producer) ? producer.node.output_format?.properties : undefined;
  if (isObject(declared)) {
    if (Object.hasOwn(declared, field)) return ref(...node, 'output', field);
    const message = `The "output_format" of "${name}" has no field "${field}".`;
    spot.warn(
      'unknown-reference',
      `${message} This fails the node.`,
      suggest(spot, field, Object.keys(declared)) ?? 'Declare it there.',
    );
    return failWith(message);
  }
  const document = call(
    'default',
    call('from_json', output),
    call('from_json', call('first', call('code_blocks', output))),
  );
  const missing = failWith(`The output of "${name}" is not a JSON object with the field "${field}".`);
  return call('if', call('has', document, literal(field)), call('get', document, literal(field)), missing);
}

export function inputOf(name: string, spot: Spot, { given, origin }: Scope): Expr {
  const { workflow, includedBy } = origin;
  const known = given.get(name);
  if (known) return known;
  const missing = failWith(`There is no input "${name}". Give it with --input ${name}=VALUE.`);
  if (!workflow.inputs && !includedBy)
    return call('if', call('has', ref('inputs'), literal(name)), ref('inputs', name), missing);
  const declared = inputsOf(workflow).map(([one]) => one);
  if (declared.includes(name)) return ref('inputs', name);
  const fix = suggest(spot, name, declared) ?? (includedBy ? 'Give it under "with".' : 'Declare it under "inputs".');
  spot.warn('unknown-reference', `There is no input "${name}". This fails the node.`, fix);
  return failWith(`"${workflow.name}" has no input "${name}".`);
}
