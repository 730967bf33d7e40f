// Webhooks and notifications. They are sent at least once: a worker that dies before it has stored the answer leaves
// the next one to send again, under the same key.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { PRIVATE_FILE } from '../../../host/files.ts';
import { stepFolder } from '../../../host/run-folder.ts';
import { mask, maskValue } from '../../../host/secrets.ts';
import { ref } from '../../../pipe/expression.ts';
import { isObject } from '../../../pipe/json.ts';
import type { NotifyWork, WebhookWork } from '../../../pipe/model.ts';
import { formatDuration } from '../../../pipe/retry.ts';
import { type Attempt, earliest, firstBegun, type Produced } from '../../attempt.ts';
import { shorten } from '../../outcome.ts';
import { journal } from '../../phase.ts';
import type { Deadline } from '../../protocol.ts';
import { textIn, valueIn } from '../../scope.ts';
import { isStopped } from '../../stop.ts';
import { hold } from './hold.ts';
import { postJson } from './post.ts';
import { type Delivery, type RunState, Unconfigured, Undelivered } from './types.ts';

/** For a node without a timeout of its own. */
const PATIENCE_MS = 30_000;
/** No receiver is worth more, and a timer cannot be set for very long. */
const LONGEST_PATIENCE_MS = 3_600_000;
const LONGEST_ERROR = 400;

type Result = Pick<Produced, 'failure' | 'warnings'> & { said?: string };

export async function deliver(attempt: Attempt, work: WebhookWork | NotifyWork): Promise<Produced> {
  const { run, request } = attempt;
  if (isStopped(run, request.step)) return { failure: { kind: 'aborted', message: 'It was stopped.' } };
  const { said = '', failure, warnings } = await tryToSend(attempt, work);
  const folder = join(attempt.folder, 'body.1');
  journal(attempt, 'body', folder);
  for (const [stream, line] of Object.entries({ stdout: said, stderr: failure?.message ?? warnings?.[0] ?? '' })) {
    writeFileSync(join(folder, stream), line && `${mask(line, run.secrets)}\n`, { mode: PRIVATE_FILE });
  }
  return { output: { file: relative(run.folder.path, join(folder, 'stdout')), as: 'lines' }, failure, warnings };
}

async function tryToSend(attempt: Attempt, work: WebhookWork | NotifyWork): Promise<Result> {
  const { run, request } = attempt;
  const deadline = deadlineOf(attempt);
  const expired = AbortSignal.timeout(Math.max(0, Math.ceil(deadline.at - Date.now())));
  const signal = AbortSignal.any([attempt.signal, expired]);
  const identity = JSON.stringify([run.folder.key, run.record.generation, request.step]);
  const key = createHash('sha256').update(identity).digest('hex').slice(0, 32);
  try {
    signal.throwIfAborted();
    const abandoned = once(signal, 'abort').then(() => Promise.reject(signal.reason));
    return { said: await Promise.race([send(attempt, work, { key, state: stateOf(attempt), signal }), abandoned]) };
  } catch (error) {
    attempt.signal.throwIfAborted();
    if (expired.aborted) return { failure: deadline.failure };
    if (error instanceof Unconfigured) return { warnings: [error.message] };
    if (!(error instanceof Undelivered)) throw error;
    const { kind, message, retryAfterMs } = error;
    return { failure: { kind, message: shorten(message, run.secrets, LONGEST_ERROR), retryAfterMs } };
  }
}

function deadlineOf({ deadline, placed }: Attempt): Deadline {
  const ms = placed.node.timeoutMs === undefined ? PATIENCE_MS : LONGEST_PATIENCE_MS;
  const own: Deadline = {
    at: Date.now() + ms,
    failure: { kind: 'timeout', message: `No answer came in ${formatDuration(ms)}.` },
  };
  return earliest(own, deadline) ?? own;
}

function stateOf({ run, request, scope }: Attempt): RunState {
  const { folder, record, secrets } = run;
  const endedAt = request.bindings.ending && firstBegun(stepFolder(folder, request.step), `sent.${record.generation}`);
  const state: RunState = {
    pipe: scope.pipe.name,
    run: record.run,
    status: textIn(scope, ref('run', 'status')),
    started_at: new Date(record.startedAt).toISOString(),
    finished_at: endedAt ? new Date(endedAt).toISOString() : null,
    error: valueIn(scope, ref('run', 'error')),
  };
  return maskValue(state, secrets);
}

async function send(attempt: Attempt, work: WebhookWork | NotifyWork, delivery: Delivery): Promise<string> {
  if (work.kind === 'notify') return (await import('./notify.ts')).notify(attempt, work, delivery);
  const { scope, run } = attempt;
  const { key, state, signal } = delivery;
  const url = textIn(scope, work.url).trim();
  if (url === '') throw new Unconfigured("Nothing was sent, as the webhook's address is empty.");
  const outputs = maskValue(valueIn(scope, ref('run', 'outputs')), run.secrets);
  const fields = work.fields && maskValue(valueIn(scope, work.fields), run.secrets);
  const body = { flow: state.pipe, run_id: state.run, ...state, outputs, ...(isObject(fields) && fields) };
  const held = hold(attempt, url, JSON.stringify(body));
  if (held) return held;
  await postJson({ name: 'The webhook', url, body, headers: { 'idempotency-key': key }, signal });
  return `Posted to ${new URL(url).host}.`;
}
