import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { Refusal } from '../host/refusal.ts';
import { messageOf } from '../pipe/failure.ts';

/** Takes `PORT`, which is on loopback, or `HOST:PORT`. */
export function parseListenAddress(address: string, purpose: string): { host: string; port: number } {
  const [, host = '127.0.0.1', port] = /^(?:\[?([^\s\]]+?)\]?:)?(\d{1,5})$/.exec(address) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    throw new Refusal(`The address for ${purpose} must be PORT or HOST:PORT, but is "${address}".`);
  }
  return { host, port: Number(port) };
}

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
