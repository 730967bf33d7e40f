// Gives expressions their values, from the run's folder.
import { join } from 'node:path';
import { makeFolder } from '../host/files.ts';
import { type OutputFile, projectStateFolder, type StepResult, safeName } from '../host/run-folder.ts';
import { evaluate } from '../pipe/evaluate.ts';
import type { Expr, Reference } from '../pipe/expression.ts';
import { NodeFailure } from '../pipe/failure.ts';
import { EvaluationError } from '../pipe/functions.ts';
import { fieldAt, isObject, type Json, type JsonObject, own, toText } from '../pipe/json.ts';
import type { Pipe } from '../pipe/model.ts';
import type { OpenRun } from './open-run.ts';
import { inRun, readOutput, readResult, valueFile } from './outputs.ts';
import type { Address, Bindings, NodeBinding } from './protocol.ts';
import { workspaceOf } from './workspace.ts';

export interface Scope {
  run: OpenRun;
  /** The nearest pipe. */
  pipe: Pipe;
  bindings: Bindings;
  /** What `node` reads. */
  node?: JsonObject;
  /** What `output` reads. */
  output?: () => Json;
}

/** What a node's summary holds, as in `${{ nodes.build }}`. */
const SUMMARY_FIELDS = ['status', 'output', 'error', 'verdict', 'exit_code'];

export function valueIn(scope: Scope, expr: Expr): Json {
  try {
    return evaluate(expr, (reference) => lookUp(scope, reference));
  } catch (error) {
    throw error instanceof EvaluationError ? new NodeFailure('expression', error.message) : error;
  }
}

export const textIn = (scope: Scope, expr: Expr): string => toText(valueIn(scope, expr));

/** The file that holds exactly what an expression reads, if there is one. */
export function fileBehind(scope: Scope, expr: Expr): OutputFile | undefined {
  if (!('ref' in expr) || expr.ref[0] !== 'nodes' || expr.ref.length !== 3) return undefined;
  const [, id = '', field = ''] = expr.ref;
  return fileOf(resultOf(scope, bindingOf(scope, scope.bindings.nodes, id)), field);
}

function lookUp(scope: Scope, [root, ...path]: Reference['ref']): Json {
  const { run, bindings } = scope;
  const [name = '', ...rest] = path;
  const { item } = bindings;
  switch (root) {
    case 'nodes':
      return readNodes(scope, bindings.nodes, path);
    case 'loop':
      if (name === 'nodes') return readNodes(scope, bindings.loop?.nodes, rest);
      if (name === 'previous') return readNode(scope, bindings.loop?.previous, rest);
      return fieldAt({ iteration: bindings.loop?.iteration ?? null }, path);
    case 'inputs':
      if (bindings.inputs !== undefined) return fieldAt(storedValue(scope, bindings.inputs), path);
      return fieldAt({ ...run.record.inputs, ...run.record.sandbox?.inputs }, path);
    case 'vars':
      return fieldAt(varsIn(scope), path);
    case 'item':
      return item ? fieldAt(storedValue(scope, item.list), [String(item.index), ...path]) : null;
    case 'items':
      return item ? fieldAt(storedValue(scope, item.list), path) : null;
    case 'index':
      return item?.index ?? null;
    case 'run':
      return fieldAt(readRunField(scope, name), rest);
    case 'node':
      return fieldAt(scope.node ?? null, path);
    case 'output':
      return fieldAt(scope.output?.() ?? null, path);
    case 'env':
      return fieldAt(own(run.env, name) ?? null, rest);
  }
}

const storedValue = ({ run }: Scope, step: Address): Json => readOutput(run.folder, valueFile(run.folder, step));

export function varsIn({ run, bindings }: Scope): JsonObject {
  const written = (bindings.vars ?? []).map((step) => readResult(run.folder, step)?.vars).filter(isObject);
  return Object.fromEntries(written.flatMap((vars) => Object.entries(vars)));
}

function bindingOf({ run, pipe }: Scope, nodes: Bindings['nodes'], id: string): NodeBinding | undefined {
  const member = run.nodes.member(pipe, id);
  return member && nodes?.[member.index];
}

const resultOf = ({ run }: Scope, binding: NodeBinding | undefined): StepResult | undefined =>
  binding?.step === undefined ? undefined : readResult(run.folder, binding.step);

function fileOf(result: StepResult | undefined, field: string): OutputFile | undefined {
  if (field === 'output') return result?.output;
  const file = field === 'stdout' || field === 'stderr' ? result?.[field] : undefined;
  return file === undefined ? undefined : { file, as: 'text' };
}

function readNodes(scope: Scope, nodes: Bindings['nodes'], [id, ...path]: string[]): Json {
  if (id !== undefined) return readNode(scope, bindingOf(scope, nodes, id), path);
  const ids = scope.run.nodes.memberIds(scope.pipe).filter((each) => bindingOf(scope, nodes, each));
  return Object.fromEntries(ids.map((each) => [each, readNodes(scope, nodes, [each])]));
}

function readNode(scope: Scope, binding: NodeBinding | undefined, [field, ...path]: string[]): Json {
  if (field === undefined)
    return Object.fromEntries(SUMMARY_FIELDS.map((name) => [name, readNode(scope, binding, [name])]));
  if (field === 'status') return binding?.status ?? 'pending';
  const { folder } = scope.run;
  const result = resultOf(scope, binding);
  const file = fileOf(result, field);
  if (file) return fieldAt(readOutput(folder, file), path);
  const fields = {
    file: result?.output ? inRun(folder, result.output.file) : null,
    exit_code: result?.exitCode ?? null,
    error: result?.failure?.message ?? binding?.error ?? null,
    verdict: result?.verdict ?? null,
    comment: result?.comment ?? null,
    conversation: result?.conversation ?? null,
  };
  return fieldAt(fields, [field, ...path]);
}

function readRunField(scope: Scope, name: string): Json {
  const { state, folder, record } = scope.run;
  const { ending, inputs: call } = scope.bindings;
  const fields: Record<string, () => Json | undefined> = {
    id: () => record.run,
    name: () => scope.pipe.name,
    slug: () => record.slug,
    started_at: () => new Date(record.startedAt).toISOString().replace(/\.\d+Z$/, 'Z'),
    project: () => record.project,
    workspace: () => workspaceOf(scope.run, scope.bindings),
    artifacts: () => folder.artifacts,
    pipe_artifacts: () =>
      call === undefined ? folder.artifacts : makeFolder(join(folder.artifacts, 'pipes', safeName(call))),
    state: () => makeFolder(projectStateFolder(state, record.project)),
    progress_file: () => folder.progress,
    base_branch: () => record.baseBranch,
    sandbox: () => record.sandbox?.asStepsSeeIt,
    sandbox_id: () => record.sandbox?.id,
    status: () => ending?.status ?? 'running',
    error: () => ending?.error,
    outputs: () => (ending?.outputs === undefined ? {} : storedValue(scope, ending.outputs)),
  };
  return own(fields, name)?.() ?? null;
}
