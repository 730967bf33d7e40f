import { call, type Expr, ref, text } from '../../pipe/expression.ts';
import type { Node, Script } from '../../pipe/model.ts';
import { agentOf, promptOf } from './agent.ts';
import { approvalOf } from './approval.ts';
import { childOf } from './child.ts';
import { conversationOf } from './conversation.ts';
import { scopeIn, withBindings } from './given.ts';
import { loopGroupOf, loopOf } from './loops.ts';
import { scriptRetryOf } from './retry.ts';
import { type Graph, type Member, ruleOf, type Scope } from './scope.ts';
import { bashOf, codeOf, environmentOf, programOf, SCRIPT_TIMEOUT_MS } from './scripts.ts';
import { textOf } from './templates.ts';
import { conditionOf } from './when.ts';

export async function nodesOf(graph: Graph, outer: Scope): Promise<Node[]> {
  const nodes: Node[] = [];
  for (const member of graph.members) {
    const scope = scopeIn(member.origin, { ...outer, levels: [{ graph, member }, ...outer.levels] });
    const { description, always_run: alwaysRun } = member.node;
    nodes.push({
      id: member.id,
      description,
      dependsOn: member.dependsOn,
      triggerRule: ruleOf(member),
      when: whenOf(member, scope),
      alwaysRun: member.kind === 'workflow' ? undefined : alwaysRun,
      saveAs: copyOf(member),
      ...(await workOf(member, scope)),
    });
  }
  return nodes;
}

function whenOf(member: Member, scope: Scope): Expr | undefined {
  const conditions = [...member.opens, member].flatMap(
    ({ node: { when }, spot, origin }) =>
      (when?.trim() && conditionOf(when, spot.at('when'), scopeIn(origin, scope))) || [],
  );
  return conditions.length > 1 ? call('and', ...conditions) : conditions[0];
}

function copyOf({ id, node: { output_type: outputType } }: Member): Node['saveAs'] {
  if (outputType === undefined) return undefined;
  const path = text(ref('run', 'pipe_artifacts'), `/nodes/${id.replace(/[^\p{L}\p{N}_-]/gu, '_')}.md`);
  return { path, meta: { nodeId: id, outputType } };
}

async function workOf(member: Member, outer: Scope): Promise<Omit<Node, 'id'>> {
  const { node, spot, kind, body } = member;
  const scope = kind === 'command' || kind === 'script' ? withBindings(member, outer) : outer;
  if (kind === 'prompt' || kind === 'command') {
    return agentOf(member, { ...promptOf(node, spot, scope), ...conversationOf(member, scope) }, scope);
  }
  if (kind === 'bash') return shellOf(bashOf(node.bash ?? '', spot.at('bash'), scope), member, scope);
  if (kind === 'script') return shellOf(programOf(member, scope), member, scope);
  if (kind === 'cancel') return { work: { kind, reason: textOf(node.cancel ?? '', spot.at('cancel'), scope) } };
  if (kind === 'workflow') return { work: await childOf(member, scope) };
  if (node.approval) return { work: approvalOf(member, node.approval, scope) };
  if (node.loop) return { work: loopOf(member, node.loop, scope) };
  if (body) return { work: await loopGroupOf(member, body, scope, nodesOf) };
  // An include that was not read, or a node with errors.
  return { work: { kind: 'group', block: { wiring: 'graph', nodes: [] } } };
}

function shellOf(script: Script, member: Member, scope: Scope): Omit<Node, 'id'> {
  return {
    work: { kind: 'shell', script },
    env: environmentOf(codeOf(member), scope),
    timeoutMs: member.node.timeout ?? SCRIPT_TIMEOUT_MS,
    retry: scriptRetryOf(member.node),
  };
}
