import { stringify } from 'yaml';
import { formatDiagnostic } from '../../src/formats/index.ts';
import { loadFiles } from '../formats/support.ts';

export const workflow = (nodes, more = {}) => stringify({ name: 'trial', description: 'A trial.', nodes, ...more });

export const loadWorkflow = (nodes, more = {}, files = {}, options = {}) =>
  loadFiles({ '.archon/workflows/trial.yaml': workflow(nodes, more), ...files }, options);

/** The nodes of a workflow that must be valid, by id. */
export async function nodesOf(...args: Parameters<typeof loadWorkflow>) {
  const { pipe, diagnostics } = await loadWorkflow(...args);
  expect(diagnostics.filter(({ severity }) => severity === 'error').map(formatDiagnostic)).toEqual([]);
  return Object.fromEntries(pipe.body.nodes.map((node) => [node.id, node]));
}

/** Each node depends on the one before it. */
export const inRow = (...nodes) =>
  nodes.map((node, at) => (at === 0 ? node : { depends_on: [nodes[at - 1].id], ...node }));
