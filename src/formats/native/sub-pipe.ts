import { type Expr, literal } from '../../pipe/expression.ts';
import { inputProblem } from '../../pipe/inputs.ts';
import { type JsonObject, own } from '../../pipe/json.ts';
import type { CallWork, Pipe } from '../../pipe/model.ts';
import { sandboxOf } from '../../pipe/sandbox.ts';
import { suggest } from '../shared/graph-checks.ts';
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
  const unread: Pipe = { name, source: scope.context.source, inputs: [], body: { wiring: 'graph', nodes: [] } };
  return { kind: 'call', pipe: pipe ?? unread, inputs, isolated: node.isolated };
}

function checkInputs(pipe: Pipe, given: JsonObject, spot: Spot): void {
  const names = pipe.inputs.map(({ name }) => name);
  for (const name of Object.keys(given).filter((one) => !pipe.openInputs && !names.includes(one))) {
    const fix = suggest(spot, name, names) ?? `Its inputs are: ${names.join(', ') || 'none'}.`;
    spot.at('with', name).key.error('invalid-input', `Pipe "${pipe.name}" has no input "${name}".`, fix);
  }
  for (const input of pipe.inputs) {
    const value = own(given, input.name) ?? null;
    const problem = value === null || hasPlaceholder(JSON.stringify(value)) ? undefined : inputProblem(input, value);
    if (problem) spot.at('with', input.name).error('invalid-input', problem, 'Change the value.');
    if (value === null && input.required && input.default === undefined) {
      spot
        .at('pipe')
        .error('invalid-input', `Pipe "${pipe.name}" needs the input "${input.name}".`, 'Give it under "with".');
    }
  }
}
