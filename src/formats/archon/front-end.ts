import { resolve } from 'node:path';
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import { LIMITS } from '../../pipe/limits.ts';
import { type Input, type Node, type Pipe, REMOTE_DEFAULT, type Workspace } from '../../pipe/model.ts';
import { failWith, hasStatus } from '../shared/expressions.ts';
import type { Context } from '../shared/format.ts';
import { checkFlagField, inputsOf } from './checks.ts';
import { readConfig } from './config.ts';
import { projectRoot } from './folders.ts';
import { readGraph, resultOf } from './graph.ts';
import { nodesOf } from './nodes.ts';
import type { Workflow } from './schema.ts';
import type { Graph, Origin, Scope } from './scope.ts';
import { INPUT_PREFIX } from './scripts.ts';
import { CONTEXT, MESSAGE, VARIABLES } from './templates.ts';

export { read } from './schema.ts';

export async function compile(workflow: Workflow, context: Context): Promise<Pipe> {
  const { root, source } = context;
  if (workflow.container?.enabled) {
    const fix = 'Remove it, and run Penstock itself in a container if the nodes must be isolated.';
    root.at('container').key.error('unsupported', 'Penstock cannot put a run in a container of its own.', fix);
  }
  const config = readConfig(context);
  const origin: Origin = { workflow, root, path: source.path, prefix: '' };
  const scope: Scope = { context, config, origin, levels: [], given: new Map(), variables: {} };
  const graph = await readGraph(origin, context);
  const nodes = [...(await nodesOf(graph, scope)), ...lastChecksOf(graph, workflow)];
  const configured = Object.entries(config.env ?? {}).map(([name, value]) => [name, literal(value)]);
  return {
    name: workflow.name,
    description: workflow.description,
    source,
    inputs: declaredInputs(origin),
    openInputs: workflow.inputs === undefined,
    messageInput: MESSAGE,
    body: { wiring: 'graph', nodes, layered: true, blockedIsSkip: true, result: graph.sinks.map(({ id }) => id) },
    outputs: outputsOf(graph, origin),
    workspace: workspaceOf(scope),
    workspacePinned: workflow.worktree?.enabled !== undefined,
    env: { ...Object.fromEntries(configured), ...VARIABLES, LOG_DIR: ref('run', 'pipe_artifacts') },
    inputEnvPrefix: INPUT_PREFIX,
    hiddenEnvPrefixes: [INPUT_PREFIX],
    maxParallel: LIMITS.parallel,
  };
}

function declaredInputs({ workflow, root }: Origin): Input[] {
  const kept = new Map(inputsOf(workflow));
  for (const name of Object.keys(workflow.inputs ?? {}).filter((one) => !kept.has(one))) {
    const message = `"${name}" is required and has a default, so it is dropped.`;
    root.at('inputs', name).key.warn('invalid-input', message, 'Remove one of the two.');
  }
  const own = [...kept].map(([name, input]): Input => ({ name, ...input, required: input.required ?? false }));
  const usual: Input[] = [
    { name: MESSAGE, type: 'string', required: false, default: '', description: 'The message.' },
    { name: CONTEXT, type: 'string', required: false, description: 'The text of the issue or pull request.' },
  ];
  return [...own, ...usual.filter(({ name }) => !kept.has(name))];
}

function outputsOf(graph: Graph, origin: Origin): Expr | undefined {
  const { outcome_field: outcome, returns } = origin.workflow;
  const result = resultOf(graph, origin);
  const spot = origin.root.at('outcome_field');
  if (outcome !== undefined && returns === undefined) {
    spot.key.error('missing-key', '"outcome_field" needs "returns".', 'Name the node whose output has that field.');
  } else if (outcome !== undefined && result && result.kind !== 'include')
    checkFlagField(result.node.output_format, outcome, spot);
  return result && ref('nodes', result.id, 'output');
}

function workspaceOf({ origin, config, context }: Scope): Workspace {
  const { enabled } = origin.workflow.worktree ?? {};
  const { baseBranch: base = REMOTE_DEFAULT, copyFiles: copy, path } = config.worktree ?? {};
  if (enabled === false) return { kind: 'here', base };
  const parent = path === undefined ? undefined : resolve(projectRoot(context.place), path);
  return { kind: 'worktree', base, copy, parent, branchPrefix: 'archon/', optional: enabled === undefined };
}

/** Hidden nodes after the last layer, for what fails a run although none of its nodes did. */
function lastChecksOf({ members, layers, sinks }: Graph, { evidence_policy }: Workflow): Node[] {
  const last = { hidden: true, dependsOn: sinks.map(({ id }) => id), triggerRule: 'all_done' } as const;
  const checks: Node[] = [];
  if (evidence_policy?.required) {
    const text = `[ -e "$ARTIFACTS_DIR/evidence.json" ] || { echo "evidence_policy: there is no $ARTIFACTS_DIR/evidence.json" >&2; exit 1; }`;
    checks.push({ ...last, id: '/(evidence)', work: { kind: 'shell', script: { shell: 'sh', text } } });
  }
  if (layers[0]?.every((root) => [root, ...root.opens].some(({ node }) => node.when))) {
    const anyCompleted: Expr = { call: 'or', args: members.map(({ id }) => hasStatus(id, 'completed')) };
    const when = call('if', anyCompleted, literal(false), failWith('No node completed.'));
    checks.push({ ...last, id: '/(outcome)', when, work: { kind: 'group', block: { wiring: 'graph', nodes: [] } } });
  }
  return checks;
}
