import { type Expr, literal } from '../../pipe/expression.ts';
import { inputProblem } from '../../pipe/inputs.ts';
import { type JsonObject, own } from '../../pipe/json.ts';
import type { CallWork, Pipe } from '../../pipe/model.ts';
import { sandboxOf } from '../../pipe/sandbox.ts';
import { checkInputsGiven, checkInputsKnown, unreadPipe } from '../shared/calls.ts';
import type { Spot } from '../shared/spot.ts';
import type { Subject } from './steps.ts';
import { dataOf, hasPlaceholder } from './templates.ts';
import { hasSandbox, NEEDS_SANDBOX } from './workspace.ts';

export async function callOf(name: string, { node, spot, scope }: Subject): Promise<CallWork> {
  const given = node.with ?? {};
  const inputs: Expr = node.with ? dataOf(given, spot.at('with'), scope) : literal({});
  const pipe = await scope.context.subPipe(name, spot.at('pipe'));
  if (pipe) checkInputs(pipe, given, spot);
  if (pipe && sandboxOf(pipe) && !hasSandbox(scope.pipe)) {
    spot.at('pipe').error('needs-sandbox', `Pipe "${pipe.name}" works in its caller's sandbox.`, NEEDS_SANDBOX);
  }
  return { kind: 'call', pipe: pipe ?? unreadPipe(name, scope.context), inputs, isolated: node.isolated };
}

function checkInputs(pipe: Pipe, given: JsonObject, spot: Spot): void {
  const filled = Object.keys(given).filter((name) => given[name] !== null);
  checkInputsKnown(pipe, Object.keys(given), spot.at('with'));
  checkInputsGiven(pipe, filled, spot.at('pipe'));
  for (const input of pipe.inputs) {
    const value = own(given, input.name) ?? null;
    const problem = value === null || hasPlaceholder(JSON.stringify(value)) ? undefined : inputProblem(input, value);
    if (problem) spot.at('with', input.name).error('invalid-input', problem, 'Change the value.');
  }
}
