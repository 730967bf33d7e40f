// One node of the file becomes up to three of the model, one inside the other: a for-each, a loop, and the work.
import { literal } from '../../pipe/expression.ts';
import type { Block, Node, Work } from '../../pipe/model.ts';
import { isError } from '../shared/diagnostic.ts';
import { checkDependencies, type GraphEntry, idsOf, mentions, suggest } from '../shared/graph-checks.ts';
import { reportNoNodes } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { toList } from '../shared/values.ts';
import { checksOf, gateOf } from './checks.ts';
import { checkLoop, loopStepOf, untilOf } from './loop.ts';
import { checkPlacement, NODE_KINDS, WIRING_KEYS } from './placement.ts';
import { isMachine, routingOf, verdictsOf, warnOfUnreachable } from './routes.ts';
import type { LoopDefinition, WiringDefinition } from './schema/node.ts';
import { idsIn, type Scope, withOutput } from './scope.ts';
import { budgetOf, environmentOf, refuseKeys } from './settings.ts';
import { attemptsOf, type Subject, stepOf } from './steps.ts';
import { callOf } from './sub-pipe.ts';
import { conditionOf, dataOf, listOf, recordOf, textOf } from './templates.ts';

/** `spot` is the map that has `nodes`. */
export async function blockOf(wiring: WiringDefinition, spot: Spot, outer: Scope): Promise<Block> {
  const { nodes: members = [], fail_fast } = wiring;
  const list = spot.at('nodes');
  if (members.length === 0) reportNoNodes(list);
  const ids = idsIn(members);
  const isRouted = isMachine(members);
  const hasCursor = members.some(({ cursor }) => cursor);

  const nodes: Node[] = [];
  const entries: GraphEntry[] = [];
  for (const [index, node] of members.entries()) {
    const at = list.at(index);
    const dependencies = isRouted ? undefined : mentions(node.depends_on, at.at('depends_on'));
    const levels = [{ ids, dependencies }, ...outer.levels];
    const subject = { node, spot: at, scope: { ...outer, levels, node: node.id, hasItem: outer.hasItem || hasCursor } };
    const compiled = await nodeOf(subject);
    if (dependencies) {
      refuseKeys(at, ['max_visits'], 'a state machine, and no node of this list has "next"');
      entries.push({ id: node.id, spot: at, dependencies });
      nodes.push({ ...compiled, dependsOn: idsOf(dependencies), triggerRule: node.trigger_rule });
    } else nodes.push({ ...compiled, ...routingOf(subject, hasCursor) });
  }

  const result = wiring.result === undefined ? undefined : toList(wiring.result);
  for (const id of result?.filter((one) => !ids.has(one)) ?? []) {
    const fix = suggest(spot, id, ids) ?? 'Name a node of this list.';
    spot.at('result').error('unknown-reference', `There is no node "${id}" in this list.`, fix);
  }
  if (isRouted) {
    refuseKeys(
      spot,
      WIRING_KEYS.filter((key) => key !== 'result'),
      'a graph, and "next" makes this list a state machine',
    );
    if (!spot.file.diagnostics.some(isError)) warnOfUnreachable(nodes, list);
    return { wiring: 'machine', nodes, result };
  }
  checkDependencies(entries);
  const failFast = fail_fast === true ? 'abort' : fail_fast || undefined;
  const { skips_pass: skipsPass, blocked_is_skip: blockedIsSkip, layered } = wiring;
  return { wiring: 'graph', nodes, failFast, skipsPass, blockedIsSkip, layered, result };
}

/** What concerns the node as a whole goes on the outermost one. */
async function nodeOf(subject: Subject): Promise<Node> {
  const { node, spot, scope } = subject;
  checkPlacement(spot, NODE_KINDS);
  const onFailure = node.continue_on_error === true ? 'ignore' : node.continue_on_error || undefined;
  const path = textOf(node.save_as, spot.at('save_as'), scope);
  return {
    ...(await (node.for_each === undefined ? onceOf(subject) : forEachOf(node.for_each, subject))),
    description: node.description,
    when: conditionOf(node.when, spot.at('when'), scope),
    onFailure,
    budget: budgetOf(node.budget, spot.at('budget')),
    set: recordOf(node.set, spot.at('set'), withOutput(scope)),
    verdicts: verdictsOf(node),
    outputAs:
      node.output_as === undefined ? undefined : dataOf(node.output_as, spot.at('output_as'), withOutput(scope)),
    saveAs: path && { path },
    alwaysRun: node.always_run,
  };
}

/** The timeout, retries, checks and gate are each item's. */
async function forEachOf(list: NonNullable<Subject['node']['for_each']>, subject: Subject): Promise<Node> {
  const { node, spot, scope } = subject;
  const inner: Scope = { ...scope, hasItem: true };
  const placeholder = node.on_item_error === 'continue' ? literal(null) : undefined;
  if (!placeholder) refuseKeys(spot, ['failed_item'], 'nodes with "on_item_error: continue"');
  const work: Work = {
    kind: 'forEach',
    items: listOf(list, spot.at('for_each'), scope),
    body: await onceOf({ ...subject, scope: inner }),
    parallel: node.max_parallel,
    failedItem:
      node.failed_item === undefined
        ? placeholder
        : dataOf(node.failed_item, spot.at('failed_item'), withOutput(inner)),
  };
  return { id: node.id, work };
}

async function onceOf(subject: Subject): Promise<Node> {
  const { node, spot, scope } = subject;
  const common = { id: node.id, env: environmentOf(node.env, spot.at('env'), scope), gate: gateOf(subject) };
  if (node.loop) return { ...(await loopOf(node.loop, subject)), ...common };
  const work = await workOf(subject);
  return { ...common, work, ...attemptsOf(work.kind, subject), checks: checksOf(subject) };
}

async function workOf(subject: Subject): Promise<Work> {
  const { node, spot, scope } = subject;
  if (node.nodes) return { kind: 'group', block: await blockOf(node, spot, scope) };
  return node.pipe === undefined ? stepOf(subject) : callOf(node.pipe, subject);
}

/** The timeout and the gate cover the whole loop. Retries and checks are each iteration's. */
async function loopOf(loop: LoopDefinition, outer: Subject): Promise<Node> {
  const { node, spot } = outer;
  const subject = { ...outer, scope: { ...outer.scope, loop: idsIn(loop.nodes) } };
  checkLoop(loop, spot.at('loop'));
  const work: Work = loop.nodes
    ? { kind: 'group', block: await blockOf(loop, spot.at('loop'), subject.scope) }
    : loopStepOf(loop, subject);
  const { timeoutMs, retry } = attemptsOf(work.kind, subject);
  const body: Node = { id: node.id, work, retry, checks: checksOf(subject) };
  return {
    id: node.id,
    work: { kind: 'loop', body, maxIterations: loop.max_iterations, until: untilOf(loop, subject) },
    timeoutMs,
  };
}
