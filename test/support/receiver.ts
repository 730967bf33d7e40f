// An HTTP server on loopback that records what it is sent.
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tryParseJson } from '../../src/pipe/json.ts';
import { listenOn } from './machine.ts';

export interface Received {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  text: string;
  // biome-ignore lint/suspicious/noExplicitAny: tests assert on its shape
  json: any;
  at: number;
}

/** `answer` is told how many requests have come for that URL, this one included. */
export async function createReceiver(answer: (request: Received, response: ServerResponse, nth: number) => unknown) {
  const received: Received[] = [];
  const to = (url: string) => received.filter((request) => request.url === url);
  const server = createServer(async (incoming, response) => {
    const { method = '', url = '', headers } = incoming;
    const text = Buffer.concat(await incoming.toArray()).toString();
    const request = { method, url, headers, text, json: tryParseJson(text), at: Date.now() };
    received.push(request);
    answer(request, response, to(url).length);
  });
  await listenOn(0, server);
  const { port } = server.address() as AddressInfo;
  const close = () => {
    server.closeAllConnections();
    return new Promise((done) => server.close(done));
  };
  return { port, host: `127.0.0.1:${port}`, url: `http://127.0.0.1:${port}`, received, to, close };
}
