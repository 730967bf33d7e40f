import { type Expr, type Reference, referencesIn } from './expression.ts';
import { dependantsOf, layersOf } from './graph.ts';
import { own } from './json.ts';
import { DEFAULTS, LIMITS } from './limits.ts';
import type { Block, Node, Pipe, Target } from './model.ts';
import {
  type Condition,
  isLedByWorkflow,
  type Plan,
  type PlanBlock,
  type PlanNode,
  type PlanPipe,
  type PlanTarget,
  type Reads,
} from './plan.ts';
import { referencesOf } from './reads.ts';
import { isReported, NodeIndex, type PlacedNode } from './walk.ts';

/** Conditions travel with the plan, where they cost no activity, up to this many characters each and in all. */
const CONDITION_SIZE = { each: 1000, all: 100_000 };

interface Options {
  maxParallel?: number;
  budgetMs?: number;
  changedIn?: Record<string, number>;
}

export function makePlan(pipe: Pipe, { maxParallel, budgetMs, changedIn }: Options = {}): Plan {
  const index = new NodeIndex(pipe);
  const layers = new Map<number, number>();
  let conditionRoom = CONDITION_SIZE.all;

  const indexesOf = (nodes: Node[] | undefined): number[] | undefined => nodes?.map((node) => index.of(node).index);
  const named = (within: Pipe, ids: readonly string[]): number[] =>
    [...new Set(ids)].flatMap((id) => index.member(within, id)?.index ?? []);

  function condition(expr: Expr | undefined): Condition | undefined {
    if (expr === undefined) return undefined;
    const size = JSON.stringify(expr).length;
    if (size > Math.min(CONDITION_SIZE.each, conditionRoom)) return 'host';
    conditionRoom -= size;
    return expr;
  }

  function target(within: Pipe, to: Target): PlanTarget {
    if (typeof to === 'string') return to;
    if ('fail' in to) return { fail: to.fail.slice(0, 200) };
    const [goto] = named(within, [to.goto]);
    return goto === undefined ? { fail: `There is no node "${to.goto}" to go to.` } : { goto };
  }

  function reads(within: Pipe, references: Reference[]): Reads {
    const paths = references.map(({ ref }) => ref);
    const ids = paths.flatMap(([root, id]) => (root === 'nodes' ? (id ?? index.memberIds(within)) : []));
    const nodes = [...new Set(ids)].flatMap((id) => named(within, [id]).map((at): [string, number] => [id, at]));
    const previous = named(
      within,
      paths.flatMap(([root, part, id]) => (root === 'loop' && part === 'nodes' && id ? [id] : [])),
    );
    return {
      ...(nodes.length > 0 && { nodes }),
      ...(previous.length > 0 && { previous }),
      ...(paths.some(([root]) => root === 'vars') && { vars: true }),
    };
  }

  function planBlock(within: Pipe, block: Block): PlanBlock {
    const members = indexesOf(block.nodes) ?? [];
    if (block.wiring === 'machine') return { wiring: 'machine', members, result: named(within, block.result ?? []) };
    const layerById = layersOf(block.nodes);
    for (const node of block.nodes) layers.set(index.of(node).index, layerById.get(node.id) ?? 0);
    const sinks = [...dependantsOf(block.nodes)].filter(([, dependants]) => dependants.length === 0).map(([id]) => id);
    const { wiring, failFast, skipsPass, blockedIsSkip, layered, result = sinks.reverse() } = block;
    return { wiring, members, failFast, skipsPass, blockedIsSkip, layered, result: named(within, result) };
  }

  function planPipe(planned: Pipe): PlanPipe {
    return {
      block: planBlock(planned, planned.body),
      outputs: planned.outputs && reads(planned, referencesIn(planned.outputs)),
      onComplete: indexesOf(planned.hooks?.onComplete),
      onError: indexesOf(planned.hooks?.onError),
    };
  }

  function planWork({ node: { work }, pipe: within }: PlacedNode): Partial<PlanNode> {
    switch (work.kind) {
      case 'group':
        return { block: planBlock(within, work.block) };
      case 'call':
        return { pipe: planPipe(work.pipe), isolated: work.isolated };
      case 'loop':
        return { body: index.of(work.body).index, maxIterations: work.maxIterations };
      case 'forEach':
        return { body: index.of(work.body).index, parallel: work.parallel, toleratesFailure: work.failedItem && true };
      case 'approval':
        return { decisions: [...new Set(['approve', 'reject', ...(work.decisions ?? [])])] };
      default:
        return {};
    }
  }

  function planNode(placed: PlacedNode): PlanNode {
    const { node, name, pipe: within } = placed;
    const read = reads(within, referencesOf(placed));
    const budgets = [node.budget?.timeMs, node.work.kind === 'call' ? node.work.pipe.budget?.timeMs : undefined];
    return {
      id: node.id,
      kind: node.work.kind,
      name: name === node.id ? undefined : name,
      hidden: isReported(placed) ? undefined : true,
      rank: 0,
      changedIn: own(changedIn, name),
      reads: Object.keys(read).length > 0 ? read : undefined,
      when: condition(node.when),
      budgetMs: budgets.find((budget) => budget !== undefined),
      onFailure: node.onFailure,
      needs: node.dependsOn?.length ? named(within, node.dependsOn) : undefined,
      rule: node.triggerRule,
      layer: layers.get(placed.index) || undefined,
      routes: node.routes?.map((route) => ({
        when: condition(route.when),
        to: target(within, route.to),
        actions: indexesOf(route.actions),
        limit: route.limit,
      })),
      cursorDone: node.cursor && target(within, node.cursor.done),
      maxVisits: node.maxVisits,
      ...(isLedByWorkflow(node.work.kind) && { timeoutMs: node.timeoutMs, retry: node.retry }),
      ...planWork(placed),
    };
  }

  const root = planPipe(pipe);
  const nodes = index.all.map(planNode);
  for (const [rank, at] of startingOrder(index.all, layers).entries()) Object.assign(nodes[at] ?? {}, { rank });
  return {
    nodes,
    root,
    maxParallel: Math.min(maxParallel ?? pipe.maxParallel ?? DEFAULTS.parallel, LIMITS.parallel),
    budgetMs: budgetMs ?? pipe.budget?.timeMs,
  };
}

/** Layer by layer and in file order, with a container's content before whatever follows the container. */
function startingOrder(all: readonly PlacedNode[], layers: Map<number, number>): number[] {
  const children = new Map<number | undefined, number[]>();
  for (const { index, parent } of all) {
    const siblings = children.get(parent?.index) ?? [];
    children.set(parent?.index, siblings);
    siblings.push(index);
  }
  const below = (parent?: number): number[] =>
    (children.get(parent) ?? [])
      .sort((a, b) => (layers.get(a) ?? 0) - (layers.get(b) ?? 0))
      .flatMap((at) => [at, ...below(at)]);
  return below();
}
