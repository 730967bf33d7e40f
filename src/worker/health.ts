import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { parseListenAddress } from '../host/listen-address.ts';
import { Refusal } from '../host/refusal.ts';
import { messageOf } from '../pipe/failure.ts';

/** Answers GET /healthz with 200, or with 503 and the reason if `check` throws. */
export async function serveHealth(address: string, check: () => Promise<unknown>): Promise<Server> {
  const server = createServer((request, response) => {
    const answer = (status: number, text: string): void =>
      void response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
    if (request.url !== '/healthz') return answer(404, 'The health check is at /healthz.');
    check().then(
      () => answer(200, 'ok'),
      (error: unknown) => answer(503, messageOf(error)),
    );
  });
  await once(server.listen(parseListenAddress(address, 'the health check')), 'listening').catch((error: unknown) => {
    throw new Refusal(`Cannot serve the health check on ${address}: ${messageOf(error)}. Choose another port.`);
  });
  return server;
}
