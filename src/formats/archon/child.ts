// `workflow`: a child run, or with `fan_out` one for each item.
import { literal, ref, text } from '../../pipe/expression.ts';
import type { CallWork, ForEachWork } from '../../pipe/model.ts';
import { checkInputsGiven, checkInputsKnown, unreadPipe } from '../shared/calls.ts';
import { objectOf } from '../shared/expressions.ts';
import { asValue } from '../shared/template.ts';
import { valuesOf } from './given.ts';
import type { Member, Scope } from './scope.ts';
import { MESSAGE, parseTemplate, textOf } from './templates.ts';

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
  const pipe = loaded ?? unreadPipe(name, scope.context);

  const inputs = valuesOf(member, scope);
  if (fanOut?.as !== undefined) inputs.push([fanOut.as, ref('item')]);
  // A pipe in another format may take no message.
  const messageInput = pipe.messageInput ?? (fanOut?.as === undefined ? MESSAGE : undefined);
  const message = fanOut ? text(ref('item')) : input === undefined ? undefined : textOf(input, spot.at('input'), scope);
  if (message && messageInput) inputs.push([messageInput, message]);
  if (loaded) {
    const given = inputs.map(([one]) => one);
    checkInputsKnown(loaded, given, spot.at('with'));
    checkInputsGiven(loaded, given, spot.at('workflow'));
  }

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
