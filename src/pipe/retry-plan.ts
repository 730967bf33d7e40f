// What `retry` runs again. The engine needs only `editedNodes`: it finds the dependants as the run unfolds.
import { own } from './json.ts';
import type { Node, Pipe, Work } from './model.ts';
import type { RunReport } from './report.ts';
import { isReported, lineageOf, NodeIndex, type PlacedNode } from './walk.ts';

/** A container's content is compared node by node, and its caps can be raised without losing what is done. */
function essenceOfWork(work: Work): unknown {
  switch (work.kind) {
    case 'loop':
      return { until: work.until, body: essenceOf(work.body) };
    case 'forEach':
      return { items: work.items, failedItem: work.failedItem, body: essenceOf(work.body) };
    case 'group':
      return { result: work.block.result };
    case 'call':
      return { inputs: work.inputs, isolated: work.isolated, outputs: work.pipe.outputs };
    default:
      return work;
  }
}

/** What decides a node's result. Limits, retries and descriptions do not. */
function essenceOf(node: Node): unknown {
  const { work, dependsOn = [], when, checks, env, set, verdicts, cursor, outputAs } = node;
  const gate = node.gate && { ...node.gate, timeoutMs: 0 };
  return [essenceOfWork(work), [...dependsOn].sort(), when, checks, env, set, verdicts, cursor?.items, gate, outputAs];
}

const fingerprint = ({ node, pipe }: PlacedNode): string =>
  JSON.stringify([essenceOf(node), pipe.env, pipe.inputs.map((input) => [input.name, input.default])]);

const membersOf = (pipe: Pipe): PlacedNode[] => new NodeIndex(pipe).all.filter(({ role }) => role === 'member');

/** The names of the nodes that are new, or no longer what they were. */
export function editedNodes(before: Pipe, after: Pipe): string[] {
  const known = new Map(membersOf(before).map((placed) => [placed.name, fingerprint(placed)]));
  return membersOf(after)
    .filter((placed) => known.get(placed.name) !== fingerprint(placed))
    .map(({ name }) => name);
}

export interface Rerun {
  node: string;
  reason: string;
}

/** Tells a person which nodes a retry will run, and why. */
export function planRetry(before: Pipe, after: Pipe, report: RunReport, from?: string): Rerun[] {
  const edited = new Set(editedNodes(before, after));
  const members = membersOf(after);
  const reasons = new Map<string, string>();

  function ownReason(placed: PlacedNode): string | undefined {
    const { name, node } = placed;
    const wasOvercome = lineageOf(placed).some((around) => own(report.nodes, around.name)?.status === 'completed');
    const status = own(report.nodes, name)?.status;
    if (name === from) return 'named by --from';
    if (edited.has(name)) return status === undefined && !node.hidden ? 'new' : 'edited';
    if (!wasOvercome && (status === 'failed' || status === 'cancelled'))
      return status === 'failed' ? 'failed' : 'was cancelled';
    return node.alwaysRun ? 'always runs' : undefined;
  }

  function inheritedReason(placed: PlacedNode): string | undefined {
    const prefix = placed.name.slice(0, -placed.node.id.length);
    const dependency = placed.node.dependsOn?.find((id) => reasons.has(prefix + id));
    if (dependency !== undefined) return `depends on ${prefix + dependency}`;
    const container = lineageOf(placed).find(({ name }) => name !== placed.name && (name === from || edited.has(name)));
    if (container) return `is part of ${container.name}`;
    return undefined;
  }

  for (let known = -1; known !== reasons.size; ) {
    known = reasons.size;
    for (const placed of members.filter(({ name }) => !reasons.has(name))) {
      const reason = ownReason(placed) ?? inheritedReason(placed);
      if (reason !== undefined) reasons.set(placed.name, reason);
    }
  }
  return members.filter(isReported).flatMap(({ name }) => {
    const status = own(report.nodes, name)?.status;
    const reason = reasons.get(name) ?? (status === 'pending' || status === 'blocked' ? 'had not run' : undefined);
    return reason === undefined ? [] : [{ node: name, reason }];
  });
}
