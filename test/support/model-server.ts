// Stands in for a model service on loopback, for the `api` runner, Claude Code and Codex alike.
//
//   const models = await serveModels({ 'Fix the bug': [{ calls: [['read', { path: 'a.txt' }]] }, 'Fixed.'] });
//   await box.penstock(['run', 'pipe.yaml', '--model', 'openai/gpt-4o'], { env: models.env });
//   expect(models.requestsFor('Fix the bug')[1].results[0].text).toContain('...');
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { listenOn } from './machine.ts';
import { type Answer, type ModelRequest, PROTOCOLS } from './model-protocols.ts';

export type { ModelRequest };

export interface Turn {
  text?: string;
  /** Each is a tool's name and its input. `read` finds `Read`, and `complete` finds `mcp__penstock__complete`. */
  calls?: [string, object][];
  /** Refuses the request with this HTTP status. */
  status?: number;
  headers?: Record<string, string>;
  /** The body's `error`, with a `status`. */
  error?: object;
  /** Answers only once this has settled. `new Promise(() => {})` never does. */
  hold?: Promise<unknown>;
  /** Ends as if it had run out of output tokens. */
  truncated?: boolean;
  /** Default: 100 in and 10 out. */
  usage?: { input: number; output: number };
}

type Entry = string | Turn;
/** A list gives one entry a request, the last one repeating. */
export type Script = Entry[] | ((request: ModelRequest) => Entry | Promise<Entry>);

/** With a map, a request gets the script of the first key that its prompt contains. `''` fits every request. */
export async function serveModels(scripts: Script | Record<string, Script> = {}) {
  const byKey = new Map(
    Object.entries(Array.isArray(scripts) || typeof scripts === 'function' ? { '': scripts } : scripts),
  );
  const served = new Map<Script, number>();
  const requests: ModelRequest[] = [];

  async function turnFor(request: ModelRequest): Promise<Turn> {
    const script = [...byKey].find(([key]) => request.prompt.includes(key))?.[1];
    if (!script) return { status: 400, error: { message: 'No script fits this prompt.' } };
    const count = served.get(script) ?? 0;
    served.set(script, count + 1);
    const entry = await (Array.isArray(script) ? script[Math.min(count, script.length - 1)] : script(request));
    return typeof entry === 'string' ? { text: entry } : entry;
  }

  async function respond(incoming: IncomingMessage, response: ServerResponse) {
    const { pathname } = new URL(incoming.url ?? '', 'http://loopback');
    const protocol = PROTOCOLS.find(({ path }) => incoming.method === 'POST' && pathname.endsWith(path));
    if (!protocol) return send(response, 404, { error: { type: 'not_found_error', message: 'Not found.' } });
    const request = protocol.read(await json(incoming), incoming.headers);
    const number = requests.push(request);
    const turn = await turnFor(request);
    await turn.hold;
    if (turn.status) return send(response, turn.status, errorBody(turn), turn.headers);

    const answer: Answer = {
      id: String(number),
      model: request.model,
      text: turn.text ?? '',
      calls: (turn.calls ?? []).map(([name, input], index) => ({
        id: `call_${number}_${index}`,
        name: offeredAs(name, request.tools),
        input,
      })),
      truncated: turn.truncated,
      usage: turn.usage ?? { input: 100, output: 10 },
    };
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    for (const event of protocol.stream(answer)) {
      const name = typeof event === 'object' && 'type' in event ? `event: ${event.type}\n` : '';
      response.write(`${name}data: ${typeof event === 'string' ? event : JSON.stringify(event)}\n\n`);
    }
    response.end();
  }

  const server = createServer((incoming, response) => {
    respond(incoming, response).catch((error) => send(response, 400, { error: { message: String(error) } }));
  });
  await listenOn(0, server);
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    /** Points Claude Code and the providers `anthropic`, `openai` and `openrouter` here. */
    env: {
      ANTHROPIC_BASE_URL: url,
      ANTHROPIC_API_KEY: 'scripted-anthropic-key',
      OPENAI_BASE_URL: `${url}/v1`,
      OPENAI_API_KEY: 'scripted-openai-key',
      OPENROUTER_BASE_URL: `${url}/v1`,
      OPENROUTER_API_KEY: 'scripted-openrouter-key',
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    },
    requests,
    requestsFor: (key: string) => requests.filter(({ prompt }) => prompt.includes(key)),
    /** Adds a script, so that concurrent tests can share the server. */
    script: (key: string, script: Script) => void byKey.set(key, script),
    close: () => new Promise((done) => server.close(done).closeAllConnections()),
  };
}

export type ModelServer = Awaited<ReturnType<typeof serveModels>>;

const ERROR_TYPES: Record<number, string> = {
  400: 'invalid_request_error',
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  429: 'rate_limit_error',
  529: 'overloaded_error',
};

const errorBody = ({ status = 500, error }: Turn) => ({
  type: 'error',
  error: { type: ERROR_TYPES[status] ?? 'api_error', message: `Scripted ${status}.`, ...error },
});

function send(response: ServerResponse, status: number, body: object, headers?: Record<string, string>) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
}

const offeredAs = (name: string, offered: string[]) =>
  offered.find((tool) => tool === name) ??
  offered.find((tool) => tool.toLowerCase() === name.toLowerCase() || tool.endsWith(`__${name}`)) ??
  name;
