// Turns a `nodes` list into one flat graph. Includes are pasted in, because their nodes share the layers around them.
import { dirname } from 'node:path';
import { dependantsOf, layersOf } from '../../pipe/graph.ts';
import { LIMITS } from '../../pipe/limits.ts';
import { findPipeByName } from '../catalog.ts';
import { readDocument } from '../shared/files.ts';
import type { Context } from '../shared/format.ts';
import { checkDependencies, checkUniqueIds, mentions } from '../shared/graph-checks.ts';
import { reportNoNodes } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { checkGiven, checkNode } from './checks.ts';
import { type ArchonNode, read } from './schema.ts';
import { type Graph, type Member, type Origin, ruleOf, type Written } from './scope.ts';

const DEEPEST_INCLUDE = 3;

type Included = Pick<Origin, 'workflow' | 'root' | 'path'>;

interface Reading {
  context: Context;
  /** Every member so far, those of loop groups included. */
  all: Member[];
  files: Map<string, Included | undefined>;
}

export async function readGraph(origin: Origin, context: Context): Promise<Graph> {
  const reading: Reading = { context, all: [], files: new Map() };
  const graph = await graphOf(origin.workflow.nodes, origin.root.at('nodes'), origin, reading);
  checkUniqueIds(reading.all.map(({ id, spot }) => ({ id, spot: spot.at('id') })));
  return graph;
}

async function graphOf(nodes: ArchonNode[], list: Spot, origin: Origin, reading: Reading): Promise<Graph> {
  if (nodes.length === 0) reportNoNodes(list);
  const written = nodes.map((node, index): Written => ({ node, spot: list.at(index), origin }));
  const entries = written.map(({ node, spot }) => ({
    id: node.id,
    spot: spot.at('id'),
    dependencies: mentions(node.depends_on, spot.at('depends_on')),
  }));
  checkUniqueIds(entries);
  checkDependencies(entries);

  const pieces: [Written, Piece][] = [];
  for (const one of written) pieces.push([one, await pieceOf(one, reading)]);
  const sinksOf = new Map(pieces.map(([{ node }, { sinks }]) => [node.id, sinks.map(({ id }) => id)]));
  for (const [{ node }, { members }] of pieces) {
    const dependsOn = [...new Set(node.depends_on?.flatMap((id) => sinksOf.get(id) ?? []))];
    for (const root of members.filter((member) => member.dependsOn.length === 0)) root.dependsOn = dependsOn;
  }

  const members = pieces.flatMap(([, piece]) => piece.members);
  const layerOf = layersOf(members);
  const layers: Member[][] = [];
  for (const member of members) {
    const layer = layerOf.get(member.id) ?? 0;
    layers[layer] ??= [];
    layers[layer].push(member);
  }
  const dependants = dependantsOf(members);
  const sinks = members.filter(({ id }) => dependants.get(id)?.length === 0);
  return { members, byId: new Map(pieces.flatMap(([, { byId }]) => [...byId])), layerOf, layers, sinks };
}

/** What one node of a file stands for. */
type Piece = Pick<Graph, 'members' | 'byId' | 'sinks'>;

async function pieceOf(written: Written, reading: Reading): Promise<Piece> {
  const { node, spot, origin } = written;
  const id = origin.prefix + node.id;
  const kind = checkNode(node, spot);
  const included = kind === 'include' ? await readIncluded(written, reading) : undefined;
  if (included) {
    const { workflow, root } = included;
    checkGiven(workflow, written);
    const inner: Origin = { ...included, prefix: `${id}__`, includedBy: written };
    const graph = await graphOf(workflow.nodes, root.at('nodes'), inner, reading);
    for (const member of graph.layers[0] ?? []) member.opens.unshift(written);
    const result = resultOf(graph, inner) ?? graph.sinks[0];
    if (result) graph.byId.set(id, result);
    return graph;
  }
  const member: Member = { ...written, id, kind, dependsOn: [], opens: [] };
  reading.all.push(member);
  if (node.loop_group)
    member.body = await graphOf(node.loop_group.nodes, spot.at('loop_group', 'nodes'), origin, reading);
  return { members: [member], byId: new Map([[id, member]]), sinks: [member] };
}

/** The member that `returns` names. */
export function resultOf(graph: Graph, { workflow: { returns }, root, prefix }: Origin): Member | undefined {
  if (returns === undefined) return undefined;
  const fix = 'Name a top-level node of this workflow.';
  return (
    graph.byId.get(prefix + returns) ??
    root.at('returns').error('unknown-reference', `There is no node "${returns}".`, fix)
  );
}

const pathsOf = ({ path, includedBy }: Origin): string[] => [path, ...(includedBy ? pathsOf(includedBy.origin) : [])];

async function readIncluded({ node, spot, origin }: Written, reading: Reading): Promise<Included | undefined> {
  const { context, all, files } = reading;
  const at = spot.at('include');
  if (!context.resolve) return undefined;
  if (all.length > LIMITS.nodes) {
    return at.error(
      'limit',
      `With its includes, the workflow is over the limit of ${LIMITS.nodes} nodes.`,
      'Include less.',
    );
  }
  const name = node.include?.trim() ?? '';
  const key = JSON.stringify([dirname(origin.path), name]);
  if (!files.has(key)) files.set(key, await findIncluded(name, at, origin, context));
  const included = files.get(key);
  const around = pathsOf(origin);
  if (included && around.includes(included.path)) {
    return at.error('recursive-pipe', `"${name}" ends up including itself.`, 'Use a loop_group to repeat work.');
  }
  if (around.length <= DEEPEST_INCLUDE) return included;
  return at.error('limit', `Includes go ${DEEPEST_INCLUDE} levels deep at most.`, 'Call it with "workflow" instead.');
}

async function findIncluded(
  name: string,
  spot: Spot,
  origin: Origin,
  { place }: Context,
): Promise<Included | undefined> {
  const found = await findPipeByName(name, {
    ...place,
    definitions: [dirname(origin.path), ...(place.definitions ?? [])],
  });
  if ('problem' in found) return spot.error('unknown-pipe', found.problem, 'Give the "name" of an Archon workflow.');
  const root = readDocument(found.path, spot);
  const workflow = root && read(root);
  if (workflow) return { workflow, root, path: found.path };
  return spot.error('invalid-sub-pipe', `The workflow "${name}" has errors.`, `Mend ${found.path}.`);
}

function reachable(graph: Graph, start: Member, follows: (member: Member) => boolean): Set<string> {
  const found = new Set(follows(start) ? start.dependsOn : []);
  for (const id of found) {
    const member = graph.byId.get(id);
    if (member && follows(member)) for (const next of member.dependsOn) found.add(next);
  }
  return found;
}

export const isAncestor = (graph: Graph, ancestor: Member, of: Member): boolean =>
  reachable(graph, of, () => true).has(ancestor.id);

const certain = new WeakMap<Member, Set<string>>();

/** Whether `later` runs only if `earlier` has completed. */
export function hasCompleted(graph: Graph, earlier: Member, later: Member): boolean {
  const ids =
    certain.get(later) ?? reachable(graph, later, (member) => (ruleOf(member) ?? 'all_success') === 'all_success');
  certain.set(later, ids);
  return ids.has(earlier.id);
}
