// What the compiler knows at one place in a pipe.
import type { Context } from '../shared/format.ts';
import type { Mention } from '../shared/graph-checks.ts';
import type { NodeDefinition } from './schema/node.ts';
import type { PipeDefinition } from './schema/pipe.ts';

/** One `nodes` list around the place. */
export interface Level {
  ids: ReadonlySet<string>;
  /** In a graph: the dependencies of the member that the place is in. References add to them. */
  dependencies?: Mention[];
}

export interface Scope {
  context: Context;
  pipe: PipeDefinition;
  inputs: ReadonlySet<string>;
  vars: ReadonlySet<string>;
  /** Every node of the file, visible or not. */
  nodes: ReadonlyMap<string, NodeDefinition>;
  /** The fields of `run` that the pipe reads. */
  runFields: Set<string>;

  /** Innermost first. */
  levels: Level[];
  /** The node that the place belongs to. */
  node?: string;
  /** Whether `output` is the node's fresh result, or its finished visit as a route sees it. */
  output?: 'fresh' | 'visit';
  hasItem?: boolean;
  /** Inside a loop: the ids of its body. */
  loop?: ReadonlySet<string>;
  inHook?: boolean;
}

export const withOutput = (scope: Scope): Scope => ({ ...scope, output: 'fresh' });

export const idsIn = (nodes: readonly NodeDefinition[] = []): Set<string> => new Set(nodes.map(({ id }) => id));

/** For what reads a list's nodes once all of them have settled. */
export const after = (nodes: readonly NodeDefinition[] | undefined, scope: Scope): Scope => ({
  ...scope,
  levels: [{ ids: idsIn(nodes) }, ...scope.levels],
});
