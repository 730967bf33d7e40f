import type { Node, Pipe } from './model.ts';

export interface PlacedNode {
  /** Its position in `placeNodes`, by which the workflow and activities name it. */
  index: number;
  node: Node;
  /** As reports show it: the id, after those of the nodes that called its pipe. */
  name: string;
  /** The nearest pipe. */
  pipe: Pipe;
  parent?: PlacedNode;
  role: 'member' | 'body' | 'action';
}

/** Every node of a pipe, containers before their content, sub-pipes and hooks included. */
export function placeNodes(root: Pipe): PlacedNode[] {
  const placed: PlacedNode[] = [];

  function place(node: Node, role: PlacedNode['role'], pipe: Pipe, prefix: string, parent?: PlacedNode): void {
    const self: PlacedNode = { index: placed.length, node, name: prefix + node.id, pipe, parent, role };
    placed.push(self);
    const { work } = node;
    if (work.kind === 'loop' || work.kind === 'forEach') place(work.body, 'body', pipe, prefix, self);
    if (work.kind === 'group') for (const member of work.block.nodes) place(member, 'member', pipe, prefix, self);
    if (work.kind === 'call') placePipe(work.pipe, `${self.name}/`, self);
    for (const action of node.routes?.flatMap((route) => route.actions ?? []) ?? []) {
      place(action, 'action', pipe, prefix, parent);
    }
  }

  function placePipe(pipe: Pipe, prefix: string, caller?: PlacedNode): void {
    for (const member of pipe.body.nodes) place(member, 'member', pipe, prefix, caller);
    for (const hook of [...(pipe.hooks?.onComplete ?? []), ...(pipe.hooks?.onError ?? [])]) {
      place(hook, 'action', pipe, prefix, caller);
    }
  }

  placePipe(root, '');
  return placed;
}

export const isReported = ({ node, role }: PlacedNode): boolean => role === 'member' && !node.hidden;

/** Finds a pipe's nodes by position, by object and by id. */
export class NodeIndex {
  readonly all: readonly PlacedNode[];
  readonly #byNode: Map<Node, PlacedNode>;
  readonly #members = new Map<Pipe, Map<string, PlacedNode>>();

  /** No object may stand in two places of `root`, which holds for anything that came from JSON. */
  constructor(root: Pipe) {
    this.all = placeNodes(root);
    this.#byNode = new Map(this.all.map((placed) => [placed.node, placed]));
    for (const placed of this.all.filter(({ role }) => role === 'member')) {
      const members = this.#members.get(placed.pipe) ?? new Map<string, PlacedNode>();
      this.#members.set(placed.pipe, members.set(placed.node.id, placed));
    }
  }

  of(node: Node): PlacedNode {
    const placed = this.#byNode.get(node);
    if (!placed) throw new Error(`Node "${node.id}" is not part of this pipe.`);
    return placed;
  }

  member(pipe: Pipe, id: string): PlacedNode | undefined {
    return this.#members.get(pipe)?.get(id);
  }

  memberIds(pipe: Pipe): string[] {
    return [...(this.#members.get(pipe)?.keys() ?? [])];
  }
}

/** The name that people know a node by: for one that a front end made up, that of the node they wrote around it. */
export const shownName = (placed: PlacedNode): string =>
  (placed.role === 'action' ? placed : (lineageOf(placed).find(isReported) ?? placed)).name;

/** The node, then the containers around it. */
export function lineageOf(placed: PlacedNode): PlacedNode[] {
  return placed.parent ? [placed, ...lineageOf(placed.parent)] : [placed];
}
