import { findCycles } from '../../pipe/graph.ts';
import type { Node } from '../../pipe/model.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import type { Spot } from './spot.ts';

/** An id, and where the file says it. */
export interface Mention {
  id: string;
  spot: Spot;
}

export interface GraphEntry extends Mention {
  /** Written or implied. */
  dependencies: Mention[];
}

/** For a list of ids, such as `depends_on`. */
export const mentions = (ids: readonly string[] | undefined, list: Spot): Mention[] =>
  (ids ?? []).map((id, index) => ({ id, spot: list.at(index) }));

export const idsOf = (mentioned: readonly Mention[]): string[] => [...new Set(mentioned.map(({ id }) => id))];

/** Each suggestion compares a name with all others, so a file with hundreds of problems goes without. */
export const suggest = (spot: Spot, wanted: string, names: Iterable<string>): string | undefined =>
  spot.file.diagnostics.length < 100 ? didYouMean(wanted, names) : undefined;

/** Reports `duplicate-node-id`. */
export function checkUniqueIds(nodes: readonly Mention[]): void {
  const seen = new Set<string>();
  for (const { id, spot } of nodes) {
    if (seen.has(id))
      spot.error('duplicate-node-id', `Another node already has the id "${id}".`, 'Rename one of them.');
    seen.add(id);
  }
}

/** Reports `unknown-depends` and `cycle`. */
export function checkDependencies(entries: readonly GraphEntry[]): void {
  const edges = new Map<string, Mention[]>();
  for (const { id, dependencies } of entries) edges.set(id, edges.get(id)?.concat(dependencies) ?? dependencies);

  for (const { id, spot } of entries.flatMap((entry) => entry.dependencies)) {
    if (edges.has(id)) continue;
    const fix = suggest(spot, id, edges.keys()) ?? 'Name a node of the same list, or remove the dependency.';
    spot.error('unknown-depends', `There is no node "${id}" to depend on.`, fix);
  }
  for (const cycle of findCycles([...edges].map(([id, mentioned]) => ({ id, dependsOn: idsOf(mentioned) })))) {
    const [first = '', second] = cycle;
    edges
      .get(first)
      ?.find(({ id }) => id === second)
      ?.spot.error(
        'cycle',
        `These nodes wait for each other: ${cycle.join(' -> ')}.`,
        'Remove one of the dependencies.',
      );
  }
}

/** The positions of those nodes of a state machine that no route leads to. */
export function unreachableIn(nodes: readonly Node[]): number[] {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const reached = new Set(nodes.slice(0, 1).map(({ id }) => id));
  for (const id of reached) {
    const { routes = [], cursor } = byId.get(id) ?? {};
    for (const target of [...routes.map(({ to }) => to), cursor?.done]) {
      if (typeof target === 'object' && 'goto' in target) reached.add(target.goto);
    }
  }
  return nodes.flatMap(({ id }, index) => (reached.has(id) ? [] : index));
}
