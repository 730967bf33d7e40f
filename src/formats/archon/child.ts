// `workflow`: a child run, or with `fan_out` one for each item.
import { type Expr, literal, ref, text } from '../../pipe/expression.ts';
import type { CallWork, ForEachWork, Pipe } from '../../pipe/model.ts';
import { suggest } from '../shared/graph-checks.ts';
import { asValue } from '../shared/template.ts';
import { valuesOf } from './given.ts';
import type { Member, Scope } from './scope.ts';
import { MESSAGE, parseTemplate, textOf } from './templates.ts';

const objectOf = (entries: [string, Expr][]): Expr => ({
  call: 'object',
  args: entries.flatMap(([name, value]) => [literal(name), value]),
});

const FAILED_CHILD = objectOf([
  ['archon_failed', literal(true)],
  ['error', ref('output', 'error')],
  ['status', ref('output', 'status')],
]);

export async function childOf(member: Member, scope: Scope): Promise<CallWork | ForEachWork> {
  const { id, node, spot } = member;
  const { workflow = '', input, fan_out: fanOut } = node;
  if (input !== undefined && node.with) {
    spot.at('with').key.error('misplaced-key', '"input" and "with" exclude each other.', 'Keep one.');
  }
  const name = workflow.trim();
  const loaded = await scope.context.subPipe(name, spot.at('workflow'));
  const pipe: Pipe = loaded ?? { name, source: scope.context.source, inputs: [], body: { wiring: 'graph', nodes: [] } };

  const inputs = valuesOf(member, scope);
  if (fanOut?.as !== undefined) inputs.push([fanOut.as, ref('item')]);
  // A pipe in another format may take no message.
  const messageInput = pipe.messageInput ?? (fanOut?.as === undefined ? MESSAGE : undefined);
  const message = fanOut ? text(ref('item')) : input === undefined ? undefined : textOf(input, spot.at('input'), scope);
  if (message && messageInput) inputs.push([messageInput, message]);
  if (loaded)
    checkInputs(
      loaded,
      inputs.map(([one]) => one),
      member,
    );

  const work: CallWork = { kind: 'call', pipe, inputs: objectOf(inputs), isolated: node.isolation === 'worktree' };
  if (!fanOut) return work;
  return {
    kind: 'forEach',
    items: asValue(parseTemplate(fanOut.items, spot.at('fan_out', 'items'), scope)),
    body: { id, work },
    parallel: fanOut.max_parallel,
    failedItem: fanOut.join === 'all_done' ? FAILED_CHILD : undefined,
  };
}

function checkInputs(pipe: Pipe, given: string[], { spot }: Member): void {
  const names = pipe.inputs.map(({ name }) => name);
  for (const name of given.filter((one) => !pipe.openInputs && !names.includes(one))) {
    const fix = suggest(spot, name, names) ?? `Its inputs are: ${names.join(', ') || 'none'}.`;
    spot.at('with', name).key.error('invalid-input', `"${pipe.name}" has no input "${name}".`, fix);
  }
  for (const { name } of pipe.inputs.filter(
    (one) => one.required && one.default === undefined && !given.includes(one.name),
  )) {
    spot.at('workflow').error('invalid-input', `"${pipe.name}" needs the input "${name}".`, 'Give it under "with".');
  }
}
