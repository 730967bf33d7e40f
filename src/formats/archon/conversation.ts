// Which conversation an agent goes on with.
import type { AgentWork } from '../../pipe/agent.ts';
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import { failWith, hasStatus } from '../shared/expressions.ts';
import { hasCompleted, isAncestor } from './graph.ts';
import { choiceOf } from './models.ts';
import { findMember, reportUnknownNode } from './references.ts';
import { hasConversation, type Member, type Scope } from './scope.ts';

/** How many nodes that may or may not have run are looked past. */
const LONGEST_CHAIN = 50;
const NEW = literal(null);

export function conversationOf(member: Member, scope: Scope): Pick<AgentWork, 'resume' | 'persistSession'> {
  const { context, persist_session: persistSession = member.origin.workflow.persist_sessions } = member.node;
  if (context === 'fresh') return {};
  if (typeof context === 'object') return { resume: namedConversation(context.resume, member, scope) };
  return { resume: sharedConversation(member, scope), persistSession };
}

const sharesProvider = (a: Member, b: Member, scope: Scope): boolean =>
  choiceOf(a, scope).provider === choiceOf(b, scope).provider;

/** The members that are alone in their layers, back to the first layer that holds several. */
function chainOf(layers: Member[][]): Member[] {
  return layers
    .slice(layers.findLastIndex((layer) => layer.length > 1) + 1)
    .flat()
    .reverse();
}

/** That of the latest agent to complete in an unbroken chain. In a loop group, the chain goes on from the last round. */
function sharedConversation(member: Member, scope: Scope): Expr | undefined {
  const [level, outer] = scope.levels;
  if (!level) return undefined;
  const { graph } = level;
  const upToHere = graph.layers.slice(0, (graph.layerOf.get(member.id) ?? 0) + 1);
  const chain = chainOf(upToHere);
  const goesRound = chain.length === upToHere.length && outer && !outer.member?.node.loop_group?.fresh_context;
  const links = [
    ...chain.slice(1).map((earlier) => ({ earlier, path: ['nodes', earlier.id] as const })),
    ...(goesRound ? chainOf(graph.layers) : []).map((earlier) => ({
      earlier,
      path: ['loop', 'nodes', earlier.id] as const,
    })),
  ].filter(({ earlier }) => hasConversation(earlier) || earlier.kind === 'approval');

  const resume = links.slice(0, LONGEST_CHAIN).reduceRight<Expr>((otherwise, { earlier, path: [root, ...path] }) => {
    const isShared = hasConversation(earlier) && sharesProvider(earlier, member, scope);
    const conversation = isShared ? ref(root, ...path, 'conversation') : NEW;
    if (root === 'nodes' && hasCompleted(graph, earlier, member)) return conversation;
    return call('if', call('same', ref(root, ...path, 'status'), literal('completed')), conversation, otherwise);
  }, NEW);
  return resume === NEW ? undefined : resume;
}

function namedConversation(name: string, member: Member, scope: Scope): Expr | undefined {
  const spot = member.spot.at('context', 'resume');
  const { found, level } = findMember(name, scope) ?? {};
  if (!found || !level?.member) return reportUnknownNode({ name, spot }, scope, 'error');
  if (found.kind === 'include') return undefined;
  if (!hasConversation(found) || !isAncestor(level.graph, found, level.member)) {
    const fix = 'Name a prompt, command or loop node that this one depends on.';
    return spot.error('invalid-value', `"${name}" has no conversation to go on from by now.`, fix);
  }
  if (!sharesProvider(found, member, scope)) {
    return spot.error('invalid-value', `"${name}" uses another provider.`, 'Give both nodes the same one.');
  }
  const missing = failWith(`"${name}" did not complete, so there is no conversation to go on from.`);
  return call('if', hasStatus(found.id, 'completed'), ref('nodes', found.id, 'conversation'), missing);
}
