// What the paths of the version-1 schema mean.
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import { own } from '../../pipe/json.ts';
import type { Input } from '../../pipe/model.ts';
import type { Spot } from '../shared/spot.ts';
import type { Template } from '../shared/template.ts';
import { inputAt } from './inputs.ts';
import type { TypedStep } from './schema.ts';
import { parseTypedTemplate } from './typed-template.ts';
import { outputOf, reportUnknownStep } from './values.ts';

export interface TypedScope {
  inputs: Input[];
  /** The flow's own variables. */
  env: Record<string, Expr>;
  ids: Set<string>;
  earlier: Map<string, TypedStep>;
  /** Collects the steps that templates name. */
  named?: Set<string>;
}

/** What a step did not produce is empty, and its exit code 0. */
export function fieldsOf({ id, type }: TypedStep): Record<'stdout' | 'stderr' | 'exit_code' | 'output', Expr> {
  const nothing = literal('');
  if (type !== 'shell') return { stdout: outputOf(id), stderr: nothing, exit_code: literal(0), output: outputOf(id) };
  return {
    stdout: ref('nodes', id, 'stdout'),
    stderr: ref('nodes', id, 'stderr'),
    exit_code: call('number', call('default', ref('nodes', id, 'exit_code'), literal(0))),
    output: nothing,
  };
}

export function earlierStep(id: string, spot: Spot, { ids, earlier, named }: TypedScope): TypedStep | undefined {
  const step = earlier.get(id);
  if (step) named?.add(id);
  else if (!ids.has(id)) reportUnknownStep(id, spot, ids);
  else spot.error('later-step', `"${id}" does not come before this.`, 'Only a step below it in the list may name it.');
  return step;
}

export function typedTemplateOf(source: string, spot: Spot, scope: TypedScope): Template {
  return parseTypedTemplate(source, spot, (path, at) => {
    const [root, name, field = '', ...rest] = path;
    const written = `"${path.join('.')}"`;
    if (root === 'params') return inputAt(path.slice(1), scope.inputs);
    if (root === 'env' && name && path.length === 2) return own(scope.env, name) ?? ref('env', name);
    if (root !== 'steps' || !name) return `${written} is not params.NAME, env.NAME or steps.ID.FIELD.`;
    const step = earlierStep(name, spot.within(at), scope);
    if (!step) return literal(null);
    const value = own(fieldsOf(step), field);
    if (!value) return `${written} is not a step's stdout, stderr, exit_code or output.`;
    if (step.type === 'shell' && field === 'output') {
      spot.within(at).warn('empty-field', 'A shell step has no "output", so this is empty.', 'Read its "stdout".');
    }
    return rest.length === 0 ? value : call('get', value, ...rest.map(literal));
  });
}
