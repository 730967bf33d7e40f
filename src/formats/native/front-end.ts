import { resolve } from 'node:path';
import { isObject } from '../../pipe/json.ts';
import type { Pipe, RecordSpec } from '../../pipe/model.ts';
import { INPUT_PREFIX, omneEnvironment } from '../omne/environment.ts';
import type { Context } from '../shared/format.ts';
import { checkUniqueIds } from '../shared/graph-checks.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';
import { unlessEmpty } from '../shared/values.ts';
import { actionsOf } from './actions.ts';
import { inputsOf } from './inputs.ts';
import { blockOf } from './nodes.ts';
import type { NodeDefinition } from './schema/node.ts';
import { type PipeDefinition, pipeSchema } from './schema/pipe.ts';
import { after, type Scope } from './scope.ts';
import { budgetOf, checkVariableName, environmentOf } from './settings.ts';
import { dataOf } from './templates.ts';
import { triggersOf } from './triggers.ts';
import { checkFileInputs, validationOf, workspaceOf } from './workspace.ts';

/** What other tools call our keys. */
const SYNONYMS = {
  after: 'depends_on',
  condition: 'when',
  enum: 'choices',
  if: 'when',
  max_attempts: 'attempts',
  model: 'default_model',
  name: 'id',
  needs: 'depends_on',
  on_complete: 'hooks',
  on_error: 'hooks',
  output_format: 'output_schema',
  parallel: 'max_parallel',
  retries: 'retry',
  run: 'bash',
  schedule: 'cron',
  steps: 'nodes',
  timeout: 'deadline',
  to: 'goto',
  tools: 'allowed_tools',
  workdir: 'cwd',
};

export function read(root: Spot): PipeDefinition | undefined {
  if (root.value === null) return root.error('empty-nodes', 'The definition is empty.', 'Give it "name" and "nodes".');
  return checkShape(pipeSchema, root, { unknownKeys: 'slips', synonyms: SYNONYMS });
}

export async function compile(definition: PipeDefinition, context: Context): Promise<Pipe> {
  const { root, source, place } = context;
  const scope = scopeOf(definition, context);
  const atEnd = after(definition.nodes, scope);
  const hook = (key: 'on_complete' | 'on_error'): ReturnType<typeof actionsOf> =>
    actionsOf(definition.hooks?.[key], key, root.at('hooks', key), { ...atEnd, inHook: true });
  for (const [index, name] of (definition.secrets ?? []).entries()) checkVariableName(name, root.at('secrets', index));
  if (definition.input_env !== undefined) checkVariableName(definition.input_env, root.at('input_env'));
  if (/[\p{Cc}]|^\s|\s$/u.test(definition.name)) {
    root
      .at('name')
      .error('invalid-value', 'A name is one line, with no space around it.', 'Write one such as fix-issue.');
  }

  // An omne pipe is a native one too, and its scripts read their inputs from the environment.
  const isFromOmne = root.file.text.includes('OMNE_');
  const pipe: Pipe = {
    name: definition.name,
    description: definition.description?.trim(),
    source,
    ...inputsOf(definition, root.at('inputs')),
    body: await blockOf(definition, root, scope),
    outputs: definition.outputs && dataOf(definition.outputs, root.at('outputs'), atEnd),
    workspace: workspaceOf(scope, root.at('workspace')),
    workspacePinned: typeof definition.workspace === 'object' ? definition.workspace.pinned : undefined,
    inputEnvPrefix: definition.input_env,
    env: unlessEmpty({
      ...(isFromOmne && omneEnvironment([...scope.inputs], place.project)),
      ...environmentOf(definition.env, root.at('env'), scope),
    }),
    hiddenEnvPrefixes: unlessEmpty([...(definition.hide_env ?? []), ...(isFromOmne ? [INPUT_PREFIX] : [])]),
    secrets: definition.secrets,
    maxParallel: definition.max_parallel,
    budget: budgetOf(definition.budget, root.at('budget')),
    hooks: unlessEmpty({ onComplete: hook('on_complete'), onError: hook('on_error') }),
  };
  const triggers = definition.triggers && triggersOf(definition.triggers, root.at('triggers'), pipe);
  // A run asks git for its base branch only if the pipe names its workspace.
  if (scope.runFields.has('base_branch')) pipe.workspace ??= { kind: 'here' };
  checkFileInputs(pipe, root.at('inputs'));
  const records = [...recordsOf(scope), ...validationOf(pipe, root.at('version').tree?.written)];
  return { ...pipe, triggers, records: unlessEmpty(records) };
}

function scopeOf(pipe: PipeDefinition, context: Context): Scope {
  const placed = allNodes(pipe.nodes, context.root.at('nodes'));
  checkUniqueIds(placed.map(({ node, spot }) => ({ id: node.id, spot: spot.at('id') })));
  for (const { node, spot } of placed.filter(({ node }) => !/^[\p{L}\p{M}\p{N}_. -]+$/u.test(node.id))) {
    spot.at('id').error('invalid-node-id', `"${node.id}" cannot be a node's id.`, 'Use letters, digits, "_" and "-".');
  }
  // From the file as it is, so that a badly declared input is not reported again wherever it is used.
  const declared = context.root.at('inputs').value;
  return {
    context,
    pipe,
    inputs: new Set(isObject(declared) ? Object.keys(declared) : []),
    vars: new Set(placed.flatMap(({ node }) => [...Object.keys(node.set ?? {}), ...(node.outputs ?? [])])),
    nodes: new Map(placed.map(({ node }) => [node.id, node])),
    runFields: new Set(),
    levels: [],
  };
}

function allNodes(nodes: NodeDefinition[] | undefined, list: Spot): { node: NodeDefinition; spot: Spot }[] {
  return (nodes ?? []).flatMap((node, index) => {
    const spot = list.at(index);
    return [
      { node, spot },
      ...allNodes(node.nodes, spot.at('nodes')),
      ...allNodes(node.loop?.nodes, spot.at('loop', 'nodes')),
    ];
  });
}

function recordsOf({ pipe, context, runFields }: Scope): RecordSpec[] {
  const root = context.place.project;
  const records: RecordSpec[] = runFields.has('progress_file') ? [{ kind: 'progress-log' }] : [];
  if (pipe.event_log !== undefined) {
    records.push({ kind: 'event-log', folder: resolve(root, pipe.event_log), root, defaultModel: pipe.default_model });
  }
  return records;
}
