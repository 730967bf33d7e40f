// The `evaluate` activity: answers what the workflow cannot, because it takes the run's files.
import { type Expr, literal } from '../pipe/expression.ts';
import { NodeFailure } from '../pipe/failure.ts';
import { isTruthy } from '../pipe/functions.ts';
import { resolveInputs } from '../pipe/inputs.ts';
import { jsonIn, toText } from '../pipe/json.ts';
import { LIMITS } from '../pipe/limits.ts';
import type { CallWork, Node } from '../pipe/model.ts';
import { toFailure } from './crashes.ts';
import { standingResult } from './keeping.ts';
import { nodeOf, type OpenRun } from './open-run.ts';
import { forHistory, shorten } from './outcome.ts';
import { inRun, previewOf, sizeOf, writeValue } from './outputs.ts';
import type { EvaluateRequest, Evaluation } from './protocol.ts';
import { fileBehind, type Scope, textIn, valueIn } from './scope.ts';
import { repliesFor } from './work/scripted.ts';
import { isolate } from './workspace.ts';

const LONGEST_QUESTION = 8000;
/** A larger output stands in the run's own outputs as a reference. */
const LARGEST_RUN_OUTPUT = 8 * 1024 * 1024;

export async function evaluate(run: OpenRun, request: EvaluateRequest): Promise<Evaluation> {
  try {
    return await (request.node < 0 ? storeRunOutputs(run, request) : answer(run, request));
  } catch (error) {
    return { failure: forHistory(toFailure(error, run.folder.path), run.secrets) };
  }
}

async function answer(
  run: OpenRun,
  { node: index, step, since, bindings, question }: EvaluateRequest,
): Promise<Evaluation> {
  const placed = nodeOf(run, index);
  const { node } = placed;
  const { work } = node;
  const scope: Scope = { run, pipe: placed.pipe, bindings, node: { id: node.id } };
  const holds = (condition: Expr | undefined): boolean =>
    condition === undefined || isTruthy(valueIn(scope, condition));

  if (question === 'when') return { holds: holds(node.when) };
  if (question === 'route') return { number: (node.routes ?? []).findIndex((route) => holds(route.when)) };
  if (question === 'cursor' && node.cursor) return storeList(scope, node, node.cursor.items, step);
  if (question === 'items' && work.kind === 'forEach') return storeList(scope, node, work.items, step);
  if (question === 'inputs' && work.kind === 'call') return storeInputs(scope, work, step);
  if (question === 'outputs' && work.kind === 'call' && work.pipe.outputs) {
    await writeValue(run.folder, step, valueIn({ ...scope, pipe: work.pipe }, work.pipe.outputs));
    return {};
  }
  if (question === 'message' && work.kind === 'approval') {
    const { replies, rehearsal } = run.record.overrides;
    // A test shows nobody the question, but must still find out if it cannot be worded.
    if (rehearsal) textIn(scope, work.message);
    const isAnswered = rehearsal || standingResult(run, step, since) || repliesFor(replies, placed);
    return isAnswered
      ? { holds: true }
      : { message: shorten(textIn(scope, work.message), run.secrets, LONGEST_QUESTION) };
  }
  throw new NodeFailure('host', `Node "${placed.name}" has no ${question} to evaluate.`);
}

async function storeList(scope: Scope, node: Node, items: Expr, step: string): Promise<Evaluation> {
  const value = valueIn(scope, items);
  const list = typeof value === 'string' ? jsonIn(value) : value;
  if (!Array.isArray(list)) {
    const got = value === null ? 'nothing' : shorten(toText(value), scope.run.secrets, 200);
    throw new NodeFailure('expression', `"${node.id}" needs a list (a JSON array) to go through, but got: ${got}`);
  }
  if (list.length > LIMITS.items) {
    throw new NodeFailure(
      'limit',
      `The list has ${list.length} items, over the limit of ${LIMITS.items}. Split it up.`,
    );
  }
  await writeValue(scope.run.folder, step, list);
  return { number: list.length };
}

async function storeInputs(scope: Scope, work: CallWork, step: string): Promise<Evaluation> {
  const { run, bindings } = scope;
  const { values, problems } = resolveInputs(work.pipe, valueIn(scope, work.inputs));
  if (problems.length > 0) throw new NodeFailure('expression', problems.join('\n'));
  await writeValue(run.folder, step, values);
  if (work.isolated) await isolate(run, step.replace(/(~\d+)?:inputs$/, ''), bindings);
  return {};
}

async function storeRunOutputs(run: OpenRun, { step, bindings }: EvaluateRequest): Promise<Evaluation> {
  const { folder, pipe, secrets } = run;
  const scope: Scope = { run, pipe, bindings };
  function withReferences(expr: Expr): Expr {
    if ('call' in expr && expr.call === 'if') {
      return { ...expr, args: expr.args.map((arg, at) => (at === 0 ? arg : withReferences(arg))) };
    }
    if ('call' in expr && ['object', 'merge'].includes(expr.call))
      return { ...expr, args: expr.args.map(withReferences) };
    const output = fileBehind(scope, expr);
    const bytes = output ? sizeOf(inRun(folder, output.file)) : 0;
    if (!output || bytes <= LARGEST_RUN_OUTPUT) return expr;
    return literal({ truncated: true, bytes, preview: previewOf(folder, output, secrets) });
  }
  await writeValue(folder, step, pipe.outputs ? valueIn(scope, withReferences(pipe.outputs)) : {});
  return {};
}
