// What the paths of the published schema mean.
import { type Expr, literal, ref, text } from '../../pipe/expression.ts';
import { own } from '../../pipe/json.ts';
import type { Input } from '../../pipe/model.ts';
import { objectOf } from '../shared/expressions.ts';
import type { Mention } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { type GoTemplate, parseGoTemplate } from './go-template.ts';
import { inputAt } from './inputs.ts';
import { SyntaxProblem } from './tokens.ts';
import { outputOf, reportUnknownStep, statusOf } from './values.ts';

export interface Scope {
  inputs: Input[];
  steps: Set<string>;
  /** Collects the steps that templates name. */
  named?: Mention[];
}

const FLOW: Record<string, Expr> = {
  name: ref('run', 'name'),
  run_id: ref('run', 'id'),
  started_at: ref('run', 'started_at'),
  error: text(ref('run', 'error')),
};

export function templateOf(source: string, spot: Spot, scope: Scope, encode?: (value: Expr) => Expr): GoTemplate {
  function resolve(path: string[], at: number): Expr {
    const [root, name, ...rest] = path;
    const unknown = (fix: string): SyntaxProblem => new SyntaxProblem(at, `.${path.join('.')} means nothing.`, fix);
    if (root === 'input') return inputAt(path.slice(1), scope.inputs);
    if (root === 'flow') {
      const value = name === undefined ? objectOf(Object.entries(FLOW)) : own(FLOW, name);
      if (value && rest.length === 0) return value;
      throw unknown(`The flow has: ${Object.keys(FLOW).join(', ')}.`);
    }
    if (root !== 'steps' || name === undefined) throw unknown('Start with .input, .steps.NAME or .flow.');
    if (!scope.steps.has(name)) return reportUnknownStep(name, spot.within(at), scope.steps) ?? literal(null);
    scope.named?.push({ id: name, spot: spot.within(at) });
    const [field, ...inner] = rest;
    if (field === 'output') return outputOf(name, inner);
    if (field === 'status' && inner.length === 0) return statusOf(name);
    if (field !== undefined) throw unknown('A step has "output" and "status".');
    return objectOf(Object.entries({ output: outputOf(name), status: statusOf(name) }));
  }
  return parseGoTemplate(source, spot, { resolve, encode });
}
