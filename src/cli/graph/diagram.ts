// What there is to draw of a pipe. Every drawing starts from this, and `graph --json` prints it.
import type { Expr } from '../../pipe/expression.ts';
import { layersOf } from '../../pipe/graph.ts';
import type { Block, LoopWork, Node, Pipe, Route, Target, Work } from '../../pipe/model.ts';
import { printExpression } from './expression.ts';

export interface Diagram {
  wiring: Block['wiring'];
  /** In a graph, each comes after its dependencies. A machine starts at the first. */
  nodes: Box[];
  edges: Edge[];
}

export interface Box {
  /** As reports name it. Empty for a container that a front end made up. */
  name: string;
  /** For a loop or a for-each, the kind of what it repeats. */
  kind: string;
  description?: string;
  when?: string;
  /** How it repeats, and what else steers it. */
  notes: string[];
  inner?: Diagram;
}

/** Nodes are given by their position in the diagram. */
export interface Edge {
  from: number;
  to: number | 'end' | 'fail';
  label?: string;
}

const KINDS: Partial<Record<Work['kind'], string>> = { call: 'sub-pipe' };

/** `prefix` names the nodes that called the pipe. */
export const diagramOf = (pipe: Pipe, prefix = ''): Diagram => drawBlock(pipe.body, prefix);

export const boxesIn = ({ nodes }: Diagram): Box[] =>
  nodes.flatMap((box) => [box, ...(box.inner ? boxesIn(box.inner) : [])]);

function drawBlock(block: Block, prefix: string): Diagram {
  const layers = layersOf(block.nodes);
  const ordered = block.nodes.toSorted((a, b) => (layers.get(a.id) ?? 0) - (layers.get(b.id) ?? 0));
  const shown = ordered
    .map((node) => ({ node, box: drawNode(node, prefix) }))
    .filter(({ node, box }) => !node.hidden || box.inner);
  const nodes = shown.map(({ box }) => box);
  const [only] = nodes;
  if (nodes.length === 1 && only?.inner && only.name === '' && !only.when && only.notes.length === 0) return only.inner;

  const wiring: Wiring = {
    all: new Map(block.nodes.map((node) => [node.id, node])),
    positions: new Map(shown.map(({ node }, position) => [node.id, position])),
  };
  const edges = shown.flatMap(({ node }, position): Edge[] =>
    block.wiring === 'graph'
      ? dependenciesOf(node, wiring).map((from) => ({ from, to: position }))
      : exitsOf(node, wiring).map((exit) => ({ from: position, ...exit })),
  );
  return { wiring: block.wiring, nodes, edges };
}

function drawNode(node: Node, prefix: string): Box {
  const notes = node.cursor ? [`walks ${printExpression(node.cursor.items)}`] : [];
  const layers = [node];
  let { work } = node;
  while (work.kind === 'loop' || work.kind === 'forEach') {
    notes.push(work.kind === 'loop' ? loopNote(work) : `for each of ${printExpression(work.items)}`);
    if (work.kind === 'forEach' && (work.parallel ?? 1) > 1) notes.push(`${work.parallel} at once`);
    if (work.body.when) notes.push(`each when ${printExpression(work.body.when)}`);
    layers.push(work.body);
    work = work.body.work;
  }
  if (node.triggerRule && node.triggerRule !== 'all_success') notes.push(`on ${node.triggerRule}`);
  for (const { gate, retry } of layers) {
    if (gate) notes.push(`gate ${gate.name}`);
    if (retry && retry.attempts > 1) notes.push(`up to ${retry.attempts} attempts`);
  }
  const name = prefix + node.id;
  let inner: Diagram | undefined;
  if (work.kind === 'group') inner = drawBlock(work.block, prefix);
  if (work.kind === 'call') inner = diagramOf(work.pipe, `${name}/`);
  const isEmpty = inner?.nodes.length === 0;
  return {
    name: node.hidden ? '' : name,
    kind: work.kind === 'group' && isEmpty ? kindsIn(work.block) : (KINDS[work.kind] ?? work.kind),
    description: node.description,
    when: node.when && printExpression(node.when),
    notes: work.kind === 'call' ? [`runs ${work.pipe.name}`, ...notes] : notes,
    inner: isEmpty ? undefined : inner,
  };
}

/** For a group whose members are all hidden. */
const kindsIn = ({ nodes }: Block): string =>
  [...new Set(nodes.map(({ work }) => work.kind))].filter((kind) => kind !== 'cancel').join(' and ') || 'group';

function loopNote({ until: { signal, condition, script }, maxIterations }: LoopWork): string {
  const tests = [signal?.word, condition && printExpression(condition), script && 'its script passes'];
  const until = tests.filter((test) => test && test !== 'false').join(' or ');
  return `loop up to ${maxIterations}×${until && ` until ${until}`}`;
}

interface Wiring {
  all: Map<string, Node>;
  /** Of the nodes that are shown. */
  positions: Map<string, number>;
}

/** A hidden dependency stands for its own. */
function dependenciesOf(node: Node, { all, positions }: Wiring): number[] {
  const ids = new Set(node.dependsOn);
  for (const id of ids) if (!positions.has(id)) for (const further of all.get(id)?.dependsOn ?? []) ids.add(further);
  return [...ids].flatMap((id) => positions.get(id) ?? []);
}

type Exit = Omit<Edge, 'from'>;

const joined = (...labels: (string | undefined)[]): string | undefined =>
  labels.filter(Boolean).join(', ') || undefined;

/** A route to a hidden node goes on along that node's routes. */
function exitsOf(node: Node, wiring: Wiring, passed = new Set<string>()): Exit[] {
  const follow = (target: Target, label: string | undefined): Exit[] => {
    if (target === 'end') return [{ to: 'end', label }];
    if (target === 'advance') {
      const heads = [...wiring.all.values()].filter(({ cursor }) => cursor);
      if (heads.length === 0) return [{ to: 'fail', label }];
      return heads.flatMap(({ id }) => follow({ goto: id }, joined(label, 'next item')));
    }
    if ('fail' in target) return [{ to: 'fail', label }];
    const [to, next] = [wiring.positions.get(target.goto), wiring.all.get(target.goto)];
    if (to !== undefined) return [{ to, label }];
    if (!next || passed.has(next.id)) return [];
    return exitsOf(next, wiring, passed.add(next.id)).map((exit) => ({ ...exit, label: joined(label, exit.label) }));
  };
  const { routes = [], cursor } = node;
  return [
    ...routes.flatMap((route, index) => follow(route.to, routeLabel(route, node.id, index > 0))),
    ...(cursor ? follow(cursor.done, 'no items left') : []),
  ];
}

function routeLabel({ when, limit }: Route, id: string, isFallback: boolean): string | undefined {
  const condition = when ? (verdictIn(when, id) ?? printExpression(when)) : isFallback ? 'otherwise' : undefined;
  return joined(condition, limit === undefined ? undefined : `up to ${limit}×`);
}

/** The word, if all that the condition does is compare the node's verdict with one. */
function verdictIn(when: Expr, id: string): string | undefined {
  if (!('call' in when) || (when.call !== 'eq' && when.call !== 'same')) return undefined;
  const [left, right] = when.args;
  const isVerdict = left && 'ref' in left && left.ref.join('\0') === `nodes\0${id}\0verdict`;
  return isVerdict && right && 'literal' in right ? String(right.literal) : undefined;
}

/** Everything that is said about a node beside its name. */
export const remarksOn = ({ when, notes }: Box): string[] => (when ? [`when ${when}`, ...notes] : notes);
