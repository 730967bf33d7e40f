import { describeStart } from '../../src/client/details.ts';
import { Session } from '../../src/client/session.ts';
import { startRun } from '../../src/client/start.ts';
import { createClient, Refusal } from '../../src/client.ts';
import { builtFile } from '../../src/host/programs.ts';
import { createSandbox, eventually } from '../support/sandbox.ts';

let sandbox;
let client;
beforeAll(async () => {
  sandbox = await createSandbox();
  const pipes = {
    ask: {
      inputs: { n: { type: 'integer', required: true } },
      nodes: [{ id: 'ship', approval: 'Ship?' }],
      outputs: { n: '${{ inputs.n }}', comment: '${{ nodes.ship.output }}' },
    },
    echo: {
      description: 'Says *it*',
      secrets: ['WORD'],
      inputs: { text: { type: 'string' } },
      nodes: [{ id: 'say', bash: 'echo hello' }],
    },
  };
  for (const [name, pipe] of Object.entries(pipes)) {
    sandbox.write({ [`definitions/${name}.yaml`]: JSON.stringify({ name, ...pipe }) });
  }
  client = createClient({ env: { ...sandbox.env, WORD: 'swordfish' }, project: sandbox.project });
});
afterAll(async () => {
  await client.close();
  await sandbox.dispose();
});

const waiting = (run) => eventually(async () => (await run.status()).status === 'waiting');

test('a rejected run is retried and approved, and each handle stays with its own run', async () => {
  const first = await client.start('ask', { inputs: { n: 7 }, id: 'ask' });
  await waiting(first);
  await eventually(async () => expect(await client.list()).toMatchObject([{ run: 'ask', status: 'waiting' }]));
  await expect(first.retry()).rejects.toThrow('is waiting');
  await expect(first.answer({ node: 'other' })).rejects.toThrow('Waiting: ship');
  await expect(first.answer({ decision: 'maybe' })).rejects.toThrow(Refusal);
  expect(await first.answer({ decision: 'reject' })).toMatchObject({ node: 'ship' });
  expect(await first.wait()).toMatchObject({ status: 'failed' });

  const second = await first.retry();
  expect(second.plan).toMatchObject([{ node: 'ship' }]);
  await waiting(second);
  await first.cancel();
  await expect(first.answer()).rejects.toThrow('has ended');
  await second.answer({ comment: 'now' });
  expect(await second.wait()).toMatchObject({ status: 'completed', outputs: { n: 7, comment: 'now' } });
  expect((await first.status()).status).toBe('failed');
  expect((await (await client.get('ask')).status()).status).toBe('completed');
});

test('giving up a wait leaves the run going, and a terminated run counts as cancelled', async () => {
  const run = await client.start('ask', { textInputs: { n: '1' } });
  const enough = new AbortController();
  const onProgress = ({ status }) => status === 'waiting' && enough.abort(new Error('Enough.'));
  await expect(run.wait({ signal: enough.signal, onProgress })).rejects.toThrow('Enough.');
  expect((await run.status()).status).toBe('waiting');

  await sandbox.temporal(['workflow', 'terminate', '--workflow-id', run.id]);
  expect(await run.wait()).toMatchObject({
    status: 'cancelled',
    approvals: [],
    nodes: { ship: { status: 'cancelled' } },
  });
});

test('an aborted start starts nothing, and an unknown id gets a hint', async () => {
  await expect(client.start('echo', { id: 'never', signal: AbortSignal.abort(new Error('No.')) })).rejects.toThrow(
    'No.',
  );
  await expect(client.get('never')).rejects.toThrow('There is no run "never"');
  await expect(client.get('aks')).rejects.toThrow('Did you mean "ask"?');
});

test('the Web UI gets the description and inputs as text, with secrets masked', async () => {
  const run = await client.start('echo', { inputs: { text: 'a|swordfish' } });
  await run.wait();
  const history = await sandbox.temporal(['workflow', 'show', '--workflow-id', run.id, '--output', 'json']);
  const { summary, details } = history.json.events[0].userMetadata;
  const decoded = (payload) => JSON.parse(Buffer.from(payload.data, 'base64').toString());
  expect(decoded(summary)).toBe('Says \\*it\\*');
  expect(decoded(details)).toContain('| text | a\\|\\*\\*\\* |');
});

test("the Web UI's texts stay within Temporal's limits", () => {
  const inputs = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`i${index}`, '\\"'.repeat(500)]));
  const { staticSummary, staticDetails } = describeStart('p', '日本*'.repeat(9000), inputs);
  expect(Buffer.byteLength(staticSummary)).toBeLessThanOrEqual(200);
  expect(Buffer.byteLength(JSON.stringify(staticDetails))).toBeLessThan(20_000);
});

test('a program that uses the client loads no worker, and ends by itself once it has closed', async () => {
  sandbox.write({
    'program.mjs': `
      import { createRequire } from 'node:module';
      import { createClient } from ${JSON.stringify(builtFile('client.js'))};
      const client = createClient();
      const { nodes } = await (await client.start('echo')).wait({ onProgress() {} });
      await client.close();
      const loaded = Object.keys(createRequire(import.meta.url).cache).join();
      console.log(nodes.say.output, loaded.includes('@temporalio/worker'));`,
  });
  expect(await sandbox.exec(process.execPath, ['program.mjs'])).toMatchObject({
    code: 0,
    stdout: 'hello false\n',
  });
});

test('a start that is sent again, as after a lost answer, starts one run', async () => {
  const session = new Session({ env: sandbox.env, project: sandbox.project, onNotice() {} });
  const call = session.call.bind(session);
  session.call = (request) => call(request).then(() => call(request));
  await startRun(session, 'echo', { id: 'sent-twice' }).finally(() => session.close());
  expect((await (await client.get('sent-twice')).wait()).status).toBe('completed');
});
