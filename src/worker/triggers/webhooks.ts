// Of the workers on one machine, the one that gets the port serves. A request is answered once Temporal has its run.
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { WorkflowNotFoundError } from '@temporalio/common';
import { loadTriggered, runIdFor } from '../../client/triggers/fire.ts';
import { inputsFor } from '../../client/triggers/payload.ts';
import { parseListenAddress } from '../../host/listen-address.ts';
import { Refusal } from '../../host/refusal.ts';
import { listTriggers, type StoredTrigger } from '../../host/triggers.ts';
import { resolveInputs } from '../../pipe/inputs.ts';
import type { JsonObject } from '../../pipe/json.ts';
import { deliveryIdOf, digestOf, eventOf, isAuthentic, parseBody, Rejection, readBody } from './request.ts';
import { inTime, type Site, startFor } from './site.ts';

const REQUEST_MS = 30_000;
const FAREWELL_MS = 2000;
/** A delivery without an id is a repeat if the same body started a run this recently. */
const REPEAT_WINDOW_MS = 600_000;

type Answer = [status: number, body: JsonObject];

export async function serveWebhooks(site: Site, address: string, signal: AbortSignal): Promise<void> {
  const limits = { requestTimeout: REQUEST_MS, headersTimeout: REQUEST_MS, connectionsCheckingInterval: 5000 };
  const server = createServer(limits, async (request, response) => {
    const [status, body] = await receive(site, address, request).catch((error: unknown) => answerTo(site, error));
    response.writeHead(status, { 'content-type': 'application/json', server: 'Penstock', allow: 'POST' });
    response.end(`${JSON.stringify(body)}\n`);
  });
  await once(server.listen(parseListenAddress(address, 'webhooks')), 'listening');
  server.on('error', (error) => site.log.warn('A webhook was not accepted', { error }));
  site.log.info('Serving webhooks', { address });
  if (!signal.aborted) await once(signal, 'abort');
  const farewell = setTimeout(() => server.closeAllConnections(), FAREWELL_MS);
  await new Promise((resolve) => server.close(resolve));
  clearTimeout(farewell);
}

function answerTo({ log }: Site, error: unknown): Answer {
  if (error instanceof Rejection) return [error.status, { error: error.message }];
  log.warn('A webhook could not start its run', { error });
  // The reason may quote the pipe, which is not the sender's to see.
  return error instanceof Refusal
    ? [500, { error: "The trigger's pipe does not load. The worker's log says why." }]
    : [503, { error: 'The run cannot be started now. Send it again later.' }];
}

async function receive(site: Site, address: string, request: IncomingMessage): Promise<Answer> {
  const { headers, method, url = '' } = request;
  const path = url.split('?')[0]?.replace(/(?<=.)\/$/, '');
  const trigger = listTriggers(site.state).find(
    (one) => one.kind === 'webhook' && one.listen === address && one.path === path,
  );
  if (!trigger) throw new Rejection(404, 'No trigger has this path.');
  if (method !== 'POST') throw new Rejection(405, 'A webhook takes POST only.');
  const bytes = await readBody(request);
  if (!isAuthentic(headers, bytes, trigger.secret)) {
    throw new Rejection(401, 'Send the secret as "Authorization: Bearer SECRET", or sign with X-Hub-Signature-256.');
  }
  if (trigger.paused) throw new Rejection(409, 'The trigger is paused.');
  if (headers['x-github-event'] === 'ping') return [200, { run: null }];

  const payload = { body: parseBody(bytes, headers['content-type']), event: eventOf(headers) };
  const { pipe, secrets } = await loadTriggered(site.state, trigger);
  const inputs = inputsFor(pipe, trigger, payload);
  const { problems } = resolveInputs(pipe, inputs);
  if (problems.length > 0) throw new Rejection(422, problems.join(' ').replace(/ with --input \S+/g, '.'));

  const id = deliveryIdOf(headers);
  const content = [payload.event, digestOf(bytes).toString('hex')];
  const run = id === undefined ? await runIdByContent(site, trigger, content) : runIdFor(trigger, id);
  const isNew = await startFor(site, { trigger, run, inputs, secrets });
  return [isNew ? 202 : 200, { run, duplicate: !isNew }];
}

/** Time is cut into windows, and a repeat may fall into the one after its original's. */
async function runIdByContent(site: Site, trigger: StoredTrigger, content: unknown): Promise<string> {
  const now = Date.now();
  const idAt = (time: number): string => runIdFor(trigger, [content, Math.floor(time / REPEAT_WINDOW_MS)]);
  const previous = idAt(now - REPEAT_WINDOW_MS);
  const earlier = await inTime(site, (workflows) => workflows.getHandle(previous).describe()).catch((error: unknown) =>
    error instanceof WorkflowNotFoundError ? undefined : Promise.reject(error),
  );
  return earlier && now - earlier.startTime.getTime() < REPEAT_WINDOW_MS ? previous : idAt(now);
}
