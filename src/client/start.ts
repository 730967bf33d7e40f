import { randomBytes, randomUUID } from 'node:crypto';
import { Refusal } from '../host/refusal.ts';
import { runFolder } from '../host/run-folder.ts';
import { holdsSecret, mask, maskValue, secretsOf } from '../host/secrets.ts';
import { discardTicket, issueTicket, type Ticket } from '../host/tickets.ts';
import type { JsonObject } from '../pipe/json.ts';
import { MEMO_KEY, type RunMemo, SHARED_QUEUE } from '../pipe/messages.ts';
import type { Pipe } from '../pipe/model.ts';
import { isFileContent, splitInputs } from '../pipe/sandbox.ts';
import { unlessAborted } from './abort.ts';
import { describeStart } from './details.ts';
import type { RunRef } from './execution.ts';
import { checkInputs, givenInputs, loadPipe, prepareLaunch } from './launch.ts';
import { sandboxFlagsIn } from './sandbox.ts';
import { sdk } from './sdk.ts';
import type { Session } from './session.ts';
import type { StartOptions } from './types.ts';

/** Temporal's own deployments take no longer id. */
const ID_BYTES = 255;

const NEED_A_TICKET = {
  model: '--model',
  runner: '--runner',
  maxParallel: '--max-parallel',
  budget: 'a budget',
  replies: '--replies',
  format: '--format',
  workspace: '--workspace',
  base: '--base',
} as const;

export async function startRun(session: Session, nameOrPath: string, options: StartOptions): Promise<RunRef> {
  const { settings, target } = session;
  if (options.id !== undefined && (options.id.trim() === '' || Buffer.byteLength(options.id) > ID_BYTES)) {
    throw new Refusal(`A run's id must have 1 to ${ID_BYTES} bytes.`);
  }
  if (!target.local && !(await session.hasWorker(session.state.queue))) {
    return startByName(session, nameOrPath, options);
  }
  const launch = await prepareLaunch(settings, nameOrPath, options);
  const run = options.id ?? newId(launch.pipe.name);
  return startWithTicket(session, { ...launch, run, project: settings.project, env: settings.env }, options.signal);
}

export async function startWithTicket(session: Session, ticket: Ticket, signal?: AbortSignal): Promise<RunRef> {
  // The ticket holds the whole environment, so it is not written until there is an engine to collect it.
  await unlessAborted(session.ready(), signal);
  const { state } = session;
  const { run, pipe, retry } = ticket;
  const secrets = secretsOf(pipe, ticket.env, { inputs: ticket.inputs, run: retry && runFolder(state, retry.key) });
  const inputs = maskValue(ticket.inputs, secrets);
  const description = pipe.description && mask(pipe.description, secrets);
  // A retry that gets refused must still lead to the folder, for the next one.
  const memo = retry && { key: retry.key, queue: state.queue };
  const ticketId = await issueTicket(state, ticket);
  try {
    const first = await startWorkflow(session, { run, name: pipe.name, description, inputs, ticketId, memo });
    return { id: run, first, key: retry?.key ?? first };
  } catch (error) {
    discardTicket(state, ticketId);
    throw error;
  }
}

/** For a machine that no worker shares a state folder with. A copy of the pipe here tells the types of its inputs. */
async function startByName(session: Session, name: string, options: StartOptions): Promise<RunRef> {
  const unmet: string[] = Object.entries(NEED_A_TICKET).flatMap(([option, label]) =>
    options[option as keyof typeof NEED_A_TICKET] === undefined ? [] : [label],
  );
  const { looksLikePath } = await import('../formats/index.ts');
  if (looksLikePath(name)) unmet.unshift("a pipe's path");
  unmet.push(...sandboxFlagsIn(options));
  const copy = unmet.length > 0 ? undefined : await localCopy(session, name);
  if (!copy && options.message !== undefined) unmet.push('a message');
  const inputs = copy ? givenInputs(copy, options) : { ...options.inputs, ...options.textInputs };
  if (copy && holdsSecret(JSON.stringify(inputs), secretsOf(copy, session.settings.env))) {
    unmet.push('a secret as an input');
  }
  if (copy && !Object.values(splitInputs(copy, inputs).files).every(isFileContent)) unmet.push('a file as an input');
  if (unmet.length > 0) {
    throw new Refusal(
      `No worker on ${session.target.address} shares this machine's state folder, so a pipe can only be started by ` +
        `name, with inputs. For ${unmet.join(' and ')}, run \`penstock worker\` here first.`,
    );
  }
  if (copy) checkInputs(copy, inputs);
  options.signal?.throwIfAborted();
  const run = options.id ?? newId(name);
  return { id: run, first: await startWorkflow(session, { run, name, description: copy?.description, inputs }) };
}

async function localCopy({ settings }: Session, name: string): Promise<Pipe | undefined> {
  try {
    return await loadPipe(settings, name);
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** The SDK has no public way to choose a start's request id. */
const SDK_START_OPTIONS = Symbol.for('__temporal_internal_client_workflow_start_options');

interface Start {
  run: string;
  name: string;
  description: string | undefined;
  inputs: JsonObject;
  ticketId?: string;
  memo?: RunMemo;
}

/** Gives Temporal's id for the first execution. */
async function startWorkflow(session: Session, start: Start): Promise<string> {
  const { run, name, description, inputs, ticketId, memo } = start;
  // A server that dies may have stored the start without answering. The id lets it recognise the repeat.
  const once = { [SDK_START_OPTIONS]: { requestId: randomUUID() } };
  try {
    const handle = await session.call((workflows) =>
      workflows.start(name, {
        workflowId: run,
        taskQueue: ticketId ? session.state.queue : SHARED_QUEUE,
        args: ticketId ? [inputs, ticketId] : [inputs],
        memo: memo && { [MEMO_KEY]: memo },
        ...once,
        ...describeStart(name, description, inputs),
      }),
    );
    return handle.firstExecutionRunId;
  } catch (error) {
    if (!(error instanceof sdk().WorkflowExecutionAlreadyStartedError)) throw error;
    throw new Refusal(`A run with the id "${run}" is still open. Wait for it, cancel it, or choose another --id.`);
  }
}

const newId = (name: string): string =>
  `${name
    .replace(/[^\p{L}\p{N}._]+/gu, '-')
    .replace(/^-/, '')
    .slice(0, 60)}-${randomBytes(4).toString('hex')}`;
