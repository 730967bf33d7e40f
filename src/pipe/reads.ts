import { type Expr, type Reference, referencesIn } from './expression.ts';
import type { Check, Node, Script, Work } from './model.ts';
import { lineageOf, type PlacedNode } from './walk.ts';

type Found = Expr | undefined;

const inScript = (script: Script | undefined): Found[] => [...(script?.values ?? []), script?.folder];

function inCheck(check: Check): Found[] {
  if (check.kind === 'assert') return [check.test, check.passed, check.failed];
  return check.kind === 'script' ? inScript(check.script) : [];
}

function inWork(work: Work): Found[] {
  switch (work.kind) {
    case 'shell':
      return inScript(work.script);
    case 'agent':
      return [
        work.prompt,
        work.system,
        work.resume,
        work.outputFile,
        ...(work.paths ?? []),
        ...(work.contextFiles ?? []),
        work.briefing ? { ref: ['vars'] } : undefined,
      ];
    case 'approval':
      return [work.message, work.output];
    case 'cancel':
      return [work.reason];
    case 'webhook':
      return [work.url, work.fields];
    case 'notify':
      return [work.channel, work.message];
    case 'forEach':
      return [work.items, work.failedItem];
    case 'call':
      return [work.inputs];
    case 'loop':
    case 'group':
      return [];
  }
}

function inNode(node: Node): Found[] {
  return [
    ...inWork(node.work),
    node.when,
    node.cursor?.items,
    node.outputAs,
    node.saveAs?.path,
    ...(node.routes ?? []).map((route) => route.when),
    ...(node.checks ?? []).flatMap(inCheck),
    ...inScript(node.gate?.script),
    ...[node.set, node.gate?.env].flatMap((record) => Object.values(record ?? {})),
  ];
}

/** The variables that a node's pipe, its containers and the node itself add to the environment, in that order. */
export function envOf(placed: PlacedNode): Record<string, Expr> {
  const around = lineageOf(placed).filter(({ pipe }) => pipe === placed.pipe);
  return Object.assign({}, placed.pipe.env, ...around.reverse().map(({ node }) => node.env));
}

/** Every reference that is followed on behalf of a node. A loop's tests count as its body's, which runs them. */
export function referencesOf(placed: PlacedNode): Reference[] {
  const { node, parent, role } = placed;
  const until = role === 'body' && parent?.node.work.kind === 'loop' ? parent.node.work.until : undefined;
  return [...inNode(node), until?.condition, ...inScript(until?.script), ...Object.values(envOf(placed))].flatMap(
    (expr) => (expr ? referencesIn(expr) : []),
  );
}
