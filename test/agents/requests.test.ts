// What the `api` runner sends to servers that are as strict as the hosted ones. No engine is needed.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { Asker } from '../../src/agents/api/asker.ts';
import { Session } from '../../src/agents/session.ts';
import { ToolRules } from '../../src/agents/tool-rules.ts';

const folder = mkdtempSync(join(tmpdir(), 'penstock-'));
const environment = process.env;
const hello = [{ role: 'user', content: 'Hello.' }];
let bodies = [];
let refusedField;

const server = createServer(async (request, response) => {
  const body = await json(request);
  bodies.push(body);
  const param = refusedField(body);
  if (param) return response.writeHead(400).end(JSON.stringify({ error: { message: 'Not supported.', param } }));
  const chunk = {
    choices: [{ delta: { content: 'Hi.' }, finish_reason: 'stop' }],
    usage: { prompt_tokens: 1, completion_tokens: 1 },
  };
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  return response.end(`data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`);
});

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as { port: number }).port}/v1`;
  process.env = { OPENAI_BASE_URL: url, GROQ_BASE_URL: url, GROQ_API_KEY: 'x' };
});

afterAll(() => {
  process.env = environment;
  server.closeAllConnections();
  server.close();
  rmSync(folder, { recursive: true });
});

function askerFor(job, refuses = (_body) => undefined) {
  bodies = [];
  refusedField = refuses;
  const ledger = { file: join(folder, 'spend.jsonl'), limits: [], prices: { '*': { input: 0, output: 0 } } };
  const session = new Session({ runner: 'api', model: 'openai/m', system: '', tuning: {}, ledger, ...job }, folder);
  const warnings = [];
  session.warn = (message) => void warnings.push(message);
  const asker = new Asker(session, []);
  return { ask: (messages) => asker.ask(messages), warnings };
}

test('settings that a model refuses are given up once, each with a warning', async () => {
  const { ask, warnings } = askerFor({ tuning: { temperature: 0.2, effort: 'high' } }, (body) =>
    'temperature' in body ? 'temperature' : body.reasoning_effort !== 'none' && 'reasoning_effort',
  );
  await ask(hello);
  await ask(hello);
  expect(bodies.map((body) => [body.temperature, body.reasoning_effort])).toEqual([
    [0.2, 'high'],
    [undefined, 'high'],
    [undefined, undefined],
    [undefined, 'none'],
    [undefined, 'none'],
  ]);
  expect(warnings.map((warning) => /asked (.*), since/.exec(warning)[1])).toEqual([
    'not to reason',
    'without "effort"',
    'without "temperature"',
  ]);
});

test.each([
  ['reasoning_effort', 2],
  ['temperature', 1],
  ['messages', 1],
])('a refusal of %s that nothing mends is a failure', async (field, requests) => {
  const { ask, warnings } = askerFor({}, () => field);
  await expect(ask(hello)).rejects.toThrow('status 400: Not supported.');
  expect([bodies.length, warnings]).toEqual([requests, []]);
});

test.each([
  ['openai', 'Hm.'],
  ['groq', undefined],
])('%s is sent back the reasoning %s, and no empty message', async (provider, reasoning) => {
  const content = [
    { type: 'reasoning', text: 'Hm.' },
    { type: 'text', text: 'Yes?' },
  ];
  const messages = [...hello, { role: 'assistant', content }, ...hello, { role: 'assistant', content: '' }, ...hello];
  await askerFor({ model: `${provider}/m` }).ask(messages);
  expect(bodies[0].messages.filter(({ role }) => role === 'assistant')).toEqual([
    { role: 'assistant', content: 'Yes?', reasoning_content: reasoning },
  ]);
});

test('half of a surrogate pair is never sent', async () => {
  const cut = '🙂🙂'.slice(0, 3);
  await askerFor({ system: cut }).ask([{ role: 'user', content: cut }]);
  expect(bodies[0].messages.map(({ content }) => content)).toEqual(['🙂\ufffd', '🙂\ufffd']);
});

test('a rule holds for an MCP tool whose name had to be changed for the model', () => {
  const rules = new ToolRules({ mcpServers: { 'my.db': {} }, deniedTools: ['mcp__my.db__table.drop'] });
  expect(['mcp__my_db__table_list', 'mcp__my_db__table_drop'].map((name) => rules.offers(name))).toEqual([true, false]);
});
