// The `prepareRun` activity: checks what is to be run and freezes it in the run's folder. Safe to repeat.
import { existsSync, rmSync } from 'node:fs';
import { activityInfo } from '@temporalio/activity';
import { uuidToULID } from 'ulid';
import { makeFolder, readJson, writeJson } from '../host/files.ts';
import { Refusal } from '../host/refusal.ts';
import { type OpenMark, type RunFolder, type RunRecord, runFolder } from '../host/run-folder.ts';
import { holdsSecret, mask, secretsOf } from '../host/secrets.ts';
import { discardTicket } from '../host/tickets.ts';
import { messageOf } from '../pipe/failure.ts';
import { resolveInputs } from '../pipe/inputs.ts';
import type { JsonObject } from '../pipe/json.ts';
import { formatBytes } from '../pipe/limits.ts';
import { makePlan } from '../pipe/make-plan.ts';
import type { Pipe } from '../pipe/model.ts';
import type { Plan } from '../pipe/plan.ts';
import { editedNodes } from '../pipe/retry-plan.ts';
import { fileInputNames, sandboxOf, splitInputs } from '../pipe/sandbox.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { placeNodes } from '../pipe/walk.ts';
import { closeRun } from './close-run.ts';
import type { Host } from './host.ts';
import { inTurn } from './in-turn.ts';
import { removeMaskedCopies } from './masked-copies.ts';
import { forgetRun, readRun } from './open-run.ts';
import { type Order, takeOrder } from './order.ts';
import type { PreparedRun, PrepareRequest } from './protocol.ts';
import { recordersOf } from './records/index.ts';
import { checkSandboxForRetry, openSandbox, requestFromInputs, warnOfUndeclared } from './sandbox.ts';
import { freezeSkills } from './work/agent-skills.ts';
import { makeWorkspace } from './workspace.ts';

/** The plan shares a payload of 2 MB with the run's state. */
const LARGEST_PLAN = 1024 * 1024;
const INLINE_INPUT = { each: 2000, count: 100 };

export async function prepareRun(host: Host, request: PrepareRequest): Promise<PreparedRun> {
  const run = activityInfo().workflowExecution?.workflowId ?? '';
  const taken = await takeOrder(host, run, request);
  // As the frozen copy will be: no object in two places, and nothing that JSON cannot say.
  const order: Order = { ...taken, pipe: JSON.parse(JSON.stringify(taken.pipe)) };
  const folder = runFolder(host.state, order.retry?.key ?? request.execution);
  const mark: OpenMark = {
    run,
    namespaceId: host.namespaceId,
    execution: request.firstExecution,
    ticket: order.ticket,
  };
  try {
    return await inTurn(folder.path, () => freeze(host, folder, mark, order));
  } catch (error) {
    if (order.ticket) discardTicket(host.state, order.ticket);
    if (order.retry) await inTurn(folder.path, () => closeRun(host.state, folder));
    else for (const path of [folder.openMark, folder.path]) rmSync(path, { recursive: true, force: true });
    throw new Refusal(mask(messageOf(error), secretsOf(order.pipe, order.env)));
  }
}

async function freeze(host: Host, folder: RunFolder, mark: OpenMark, order: Order): Promise<PreparedRun> {
  const { pipe, env, overrides } = order;
  const { values: given, problems } = resolveInputs(pipe, order.inputs);
  if (problems.length > 0) throw new Refusal(problems.join('\n'));
  const { values: inputs, files } = splitInputs(pipe, given);
  const hasAgents = placeNodes(pipe).some(({ node }) => node.work.kind === 'agent');
  const aboutAgents = hasAgents ? await (await import('./preflight.ts')).preflight(host.state, order, inputs) : [];
  const warnings = [...order.warnings, ...aboutAgents];

  const record = order.retry
    ? await adopt(host, folder, mark, order, inputs)
    : await create(host, folder, mark, order, inputs, files);
  const plan = planOf(pipe, record);
  await freezeSkills(folder, pipe);
  // The record goes before the pipe: it notes what a retry changed, which cannot be told once the pipe is replaced.
  await Promise.all([writeJson(folder.openMark, mark), writeJson(folder.record, record)]);
  await Promise.all([writeJson(folder.pipe, pipe), writeJson(folder.environment, env)]);
  rmSync(folder.report, { force: true });
  if (order.retry) removeMaskedCopies(folder);
  forgetRun(folder);

  const opened = pipe.records && readRun(host.state, folder.key);
  for (const recorder of opened ? recordersOf(opened) : []) await recorder.runStarted?.();

  const secrets = secretsOf(pipe, env, { inputs, run: folder });
  const inline = Object.entries(inputs)
    .filter(
      (entry) => JSON.stringify(entry).length <= INLINE_INPUT.each && !holdsSecret(JSON.stringify(entry), secrets),
    )
    .slice(0, INLINE_INPUT.count);
  return {
    key: folder.key,
    generation: record.generation,
    queue: host.state.queue,
    isBesideFiles: activityInfo().taskQueue === host.state.queue,
    pipe: pipe.name,
    description: pipe.description?.slice(0, 500),
    plan,
    inputs: Object.fromEntries(inline),
    storedInputs: [...Object.keys(inputs), ...fileInputNames(pipe)].filter(
      (name) => !inline.some(([other]) => other === name),
    ),
    scripted: overrides.replies && true,
    warnings: [...warnings, ...warnOfUndeclared(pipe, order.sandbox?.files ?? files)].map((warning) =>
      mask(warning, secrets),
    ),
  };
}

function planOf(pipe: Pipe, { overrides, changedIn }: RunRecord): Plan {
  const plan = makePlan(pipe, { maxParallel: overrides.maxParallel, budgetMs: overrides.budget?.timeMs, changedIn });
  const size = Buffer.byteLength(JSON.stringify(plan));
  if (size <= LARGEST_PLAN) return plan;
  throw new Refusal(
    `The pipe's wiring takes ${formatBytes(size)}, over the limit of ${formatBytes(LARGEST_PLAN)}. ` +
      'Use fewer dependencies or shorter ids.',
  );
}

async function create(
  host: Host,
  folder: RunFolder,
  mark: OpenMark,
  order: Order,
  inputs: JsonObject,
  files: JsonObject,
): Promise<RunRecord> {
  const { pipe, project, env, overrides } = order;
  const name = pipe.name
    .replace(/[^\p{L}\p{N}_-]+/gu, '-')
    .replace(/^-/, '')
    .slice(0, 48);
  const slug = `${name || 'run'}-${uuidToULID(folder.key).toLowerCase()}`;
  makeFolder(folder.artifacts);
  const sandbox = sandboxOf(pipe);
  const workspace = sandbox
    ? await openSandbox(host.state, folder, pipe, sandbox, order.sandbox ?? requestFromInputs(pipe, files))
    : await makeWorkspace(pipe.workspace, { folder, project, slug, env });
  return {
    ...mark,
    ...workspace,
    generation: 1,
    changedIn: {},
    slug,
    startedAt: Date.now(),
    project,
    inputs,
    overrides,
  };
}

/** Takes over the folder of an earlier execution, and notes which of its results no longer count. */
async function adopt(
  host: Host,
  folder: RunFolder,
  mark: OpenMark,
  order: Order,
  inputs: JsonObject,
): Promise<RunRecord> {
  const { pipe, overrides, retry } = order;
  const earlier = readJson<RunRecord>(folder.record);
  const before = readJson<Pipe>(folder.pipe);
  if (!before || earlier?.run !== mark.run)
    throw new Refusal(`The files of run "${mark.run}" are gone. Start it afresh.`);
  if (earlier.execution === mark.execution) return earlier;
  if (!existsSync(earlier.workspace))
    throw new Refusal(`The run's workspace, ${earlier.workspace}, is gone. Start it afresh.`);
  checkSandboxForRetry(host.state, folder, pipe, earlier);
  if (existsSync(folder.openMark)) await closeRun(host.state, folder);

  const nodes = placeNodes(pipe);
  const names = nodes.map(({ name }) => name);
  if (retry?.from !== undefined && !names.includes(retry.from)) {
    throw new Refusal(`The pipe has no node "${retry.from}". ${didYouMean(retry.from, names) ?? ''}`.trim());
  }
  const generation = earlier.generation + 1;
  const always = nodes.filter(({ node, name }) => node.alwaysRun || name === retry?.from).map(({ name }) => name);
  const changed = [...editedNodes(before, pipe), ...always].map((name) => [name, generation]);
  const changedIn = { ...earlier.changedIn, ...Object.fromEntries(changed) };
  return { ...earlier, ...mark, generation, changedIn, inputs, overrides };
}
