// A loopback server by which an agent's CLI reaches this process: our tools over MCP, and Claude Code's hooks.
import { randomUUID, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import type { Environment } from '../host/state-folder.ts';
import { messageOf } from '../pipe/failure.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { OfferedTool } from './offered-tool.ts';

export const MCP_NAME = 'penstock';
export const TOKEN_VARIABLE = 'PENSTOCK_BRIDGE_TOKEN';

export interface Bridge {
  url: string;
  /** Every request must carry it as a bearer token. */
  token: string;
  /** The environment for the CLI. */
  env: Environment;
}

/** Answers a request for any path but `/mcp`. */
export type Hook = (path: string, input: JsonObject) => Promise<JsonObject>;

async function serveMcp(tools: OfferedTool[], request: IncomingMessage, response: ServerResponse): Promise<void> {
  const [{ Server }, { StreamableHTTPServerTransport }, types] = await Promise.all([
    import('@modelcontextprotocol/sdk/server/index.js'),
    import('@modelcontextprotocol/sdk/server/streamableHttp.js'),
    import('@modelcontextprotocol/sdk/types.js'),
  ]);
  const server = new Server({ name: MCP_NAME, version: '1' }, { capabilities: { tools: {} } });
  server.setRequestHandler(types.ListToolsRequestSchema, () => ({
    tools: tools.map(({ name, description, schema }) => ({
      name,
      description,
      inputSchema: { ...schema, type: 'object' },
    })),
  }));
  server.setRequestHandler(types.CallToolRequestSchema, async ({ params }) => {
    const callId = String(params._meta?.['claudecode/toolUseId'] ?? randomUUID());
    const result = await tools.find(({ name }) => name === params.name)?.call(params.arguments ?? {}, callId);
    const { text, isError } = result ?? { text: 'There is no such tool.', isError: true };
    return { content: [{ type: 'text', text }], isError };
  });
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined, enableJsonResponse: true });
  response.once('close', () => void server.close());
  await server.connect(transport);
  await transport.handleRequest(request, response);
}

export async function openBridge(tools: OfferedTool[], hook?: Hook): Promise<Bridge> {
  const token = randomUUID();
  const expected = Buffer.from(`Bearer ${token}`);

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const given = Buffer.from(request.headers.authorization ?? '');
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) return response.writeHead(403).end();
    if (request.method !== 'POST') return response.writeHead(405).end();
    if (request.url === '/mcp') return serveMcp(tools, request, response);
    const answer = await hook?.(request.url ?? '', (await json(request)) as JsonObject);
    return response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer ?? {}));
  }

  const server = createServer((request, response) => {
    respond(request, response).catch((error: unknown) => {
      response.statusCode = 500;
      response.end(messageOf(error));
    });
  });
  // The client decides when a connection is stale, so that it never sends on one that is being closed.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const noProxy = [process.env.no_proxy || process.env.NO_PROXY, '127.0.0.1']
    .filter(Boolean)
    .join(',')
    .replace(/^\*,.*/, '*');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    token,
    env: { ...process.env, NO_PROXY: noProxy, no_proxy: noProxy, [TOKEN_VARIABLE]: token },
  };
}
