import { call, literal, ref, text } from '../../pipe/expression.ts';
import type { ApprovalWork, LoopWork, Node } from '../../pipe/model.ts';
import { EMPTY, isBlank } from '../shared/expressions.ts';
import type { Spot } from '../shared/spot.ts';
import { agentOf, promptOf } from './agent.ts';
import { isFirstRound } from './loops.ts';
import type { Approval } from './schema.ts';
import { type Member, partId, type Scope } from './scope.ts';
import { textOf } from './templates.ts';

export function approvalOf(member: Member, approval: Approval, scope: Scope): ApprovalWork | LoopWork {
  const spot = member.spot.at('approval');
  const message = textOf(approval.message, spot.at('message'), scope);
  const comment = ref('output', 'comment');
  if (approval.decisions) {
    const decisions = approval.decisions.map(({ id }) => id);
    checkDecisions(decisions, spot);
    return {
      kind: 'approval',
      message,
      decisions: decisions.filter((id) => id !== 'approve' && id !== 'reject'),
      onReject: decisions.includes('reject') ? 'continue' : 'cancel',
      output: call('object', literal('decision'), ref('output', 'decision'), literal('text'), comment),
    };
  }
  const output = approval.capture_response ? call('if', isBlank(comment), literal('Approved'), comment) : EMPTY;
  const gate: ApprovalWork = { kind: 'approval', message, output, onReject: 'cancel' };
  return approval.on_reject ? withRework(member, gate, approval.on_reject, scope) : gate;
}

function checkDecisions(ids: string[], spot: Spot): void {
  const list = spot.at('decisions');
  const seen = new Set<string>();
  for (const [index, id] of ids.entries()) {
    if (seen.has(id) || !/^[a-z0-9]+(-[a-z0-9]+)*$/.test(id)) {
      list
        .at(index, 'id')
        .error('invalid-value', `"${id}" cannot be a decision.`, 'Give each its own id, such as needs-work.');
    }
    seen.add(id);
  }
  if (!seen.has('approve')) list.key.error('invalid-value', 'One of the decisions must be "approve".', 'Add it.');
  if (spot.at('on_reject').value) {
    spot.at('on_reject').key.error('misplaced-key', '"decisions" and "on_reject" exclude each other.', 'Keep one.');
  }
}

/** Each round after the first has an agent deal with the rejection, and then asks again. */
function withRework(
  member: Member,
  gate: ApprovalWork,
  rework: NonNullable<Approval['on_reject']>,
  outer: Scope,
): LoopWork {
  const [reworkId, gateId] = [partId(member, 'rework'), partId(member, 'gate')];
  const scope: Scope = { ...outer, variables: { REJECTION_REASON: ref('loop', 'nodes', gateId, 'comment') } };
  const prompt = promptOf(rework, member.spot.at('approval', 'on_reject'), scope);
  const isRejected = call('same', ref('nodes', gateId, 'verdict'), literal('reject'));
  const reason = text(`"${member.id}" was rejected ${rework.max_attempts} time(s). `, ref('nodes', gateId, 'comment'));
  const nodes: Node[] = [
    { id: reworkId, hidden: true, when: call('not', isFirstRound), ...agentOf(member, prompt, scope) },
    { id: gateId, hidden: true, dependsOn: [reworkId], work: { ...gate, onReject: 'continue' } },
    {
      id: partId(member, 'cancel'),
      hidden: true,
      dependsOn: [gateId],
      when: call('and', isRejected, call('ge', ref('loop', 'iteration'), literal(rework.max_attempts))),
      work: { kind: 'cancel', reason },
    },
  ];
  return {
    kind: 'loop',
    maxIterations: rework.max_attempts,
    body: {
      id: member.id,
      work: { kind: 'group', block: { wiring: 'graph', nodes, result: [gateId], skipsPass: true } },
    },
    until: { condition: call('not', isRejected) },
  };
}
