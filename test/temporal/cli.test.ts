// Temporal's own command line, against the local engine.
import { join } from 'node:path';
import { createSandbox, eventually, isAlive } from '../support/index.ts';
import { folderOf, mark, waitFor, withClient } from '../support/pipes.ts';

let box;
const define = (pipe) => box.write({ [`definitions/${pipe.name}.yaml`]: JSON.stringify(pipe) });
const workflow = (verb, id, ...args) => box.temporal(['workflow', verb, '--workflow-id', id, ...args, '-o', 'json']);
const begin = (verb, type, id, ...inputs) =>
  workflow(
    verb,
    id,
    '--task-queue',
    'penstock',
    '--type',
    type,
    ...inputs.flatMap((input) => ['--input', JSON.stringify(input)]),
  );
const failureOf = ({ closeEvent }) => closeEvent.workflowExecutionFailedEventAttributes.failure;
const statusOf = async (id) => (await workflow('query', id, '--type', 'status')).json.queryResult[0];

beforeAll(async () => {
  box = await createSandbox();
  define({
    name: 'greet',
    inputs: { who: { type: 'string', required: true } },
    nodes: [{ id: 'say', bash: 'echo "hello ${{ inputs.who }} from $FROM in $PWD"' }],
    outputs: { greeting: '${{ nodes.say.output }}' },
  });
  expect((await box.penstock(['engine', 'up'], { env: { FROM: 'registered' } })).code).toBe(0);
});
afterAll(() => box.dispose());

test.concurrent("a pipe runs by name in its project's folder and environment, and the result is its outputs", async () => {
  const { json } = await begin('execute', 'greet', 'any/odd:id ../é', { who: 'you' });
  expect(json.result).toEqual({ greeting: `hello you from registered in ${box.project}` });
  expect((await box.penstock(['logs', 'any/odd:id ../é'])).stdout).toContain('hello you');
});

test.concurrent.each([
  ['gret', [{}], 'Did you mean "greet"?'],
  ['greet', [{ who: 7 }], 'Input "who" must be a string'],
  ['greet', ['text'], 'must be one JSON object'],
  ['greet', [], 'Input "who" is required'],
  ['broken', [], 'unknown-depends'],
])('starting %s with %j fails with a diagnostic', async (type, inputs, message) => {
  define({ name: 'broken', nodes: [{ id: 'a', bash: 'true', depends_on: ['b'] }] });
  const { json } = await begin('execute', type, message, ...inputs);
  expect(json.status).toBe('FAILED');
  expect(failureOf(json)).toMatchObject({ message: expect.stringContaining(message) });
  expect(failureOf(json).stackTrace ?? '').toBe('');
});

test.concurrent('a name that two projects offer is an error', async () => {
  const other = await box.newProject();
  for (const project of [box, other])
    project.write({ 'definitions/twin.yaml': 'name: twin\nnodes: [{ id: a, bash: "true" }]' });
  await other.penstock(['engine', 'up']);
  expect(failureOf((await begin('execute', 'twin', 'twin')).json).message).toContain('ambiguous');
});

test.concurrent('a new definition is on offer at once, and takes a status query and answers', async () => {
  define({
    name: 'ask',
    nodes: [
      { id: 'draft', bash: 'echo "draft ${{ nodes.ok.comment }}"', next: 'ok' },
      { id: 'ok', approval: 'Ship ${{ nodes.draft.output }}?', next: { approve: 'end', reject: 'draft' } },
    ],
    outputs: { shipped: '${{ nodes.draft.output }}', comment: '${{ nodes.ok.output }}' },
  });
  await begin('start', 'ask', 'ask');
  const asked = (message) =>
    eventually(async () =>
      expect(await statusOf('ask')).toMatchObject({ status: 'waiting', approvals: [{ message }] }),
    );
  await asked('Ship draft ?');
  await workflow('signal', 'ask', '--name', 'reject', '--input', '"shorter"');
  await asked('Ship draft shorter?');
  await workflow('signal', 'ask', '--name', 'approve', '--input', '{"comment": "thanks"}');
  expect((await workflow('result', 'ask')).json.result).toEqual({ shipped: 'draft shorter', comment: 'thanks' });
});

test.concurrent('cancel ends the step', async () => {
  define({ name: 'sleeper', nodes: [{ id: 'a', bash: 'echo $$ > sleeper.pid; sleep 600' }] });
  await begin('start', 'sleeper', 'sleeper');
  const pid = await eventually(() => Number(box.read('sleeper.pid')) || false);
  await workflow('cancel', 'sleeper');
  expect((await workflow('result', 'sleeper')).json.status).toBe('CANCELED');
  expect(isAlive(pid)).toBe(false);
});

describe('a Temporal client cannot make a worker run what it does not offer', () => {
  const stranger = { name: 'stranger', nodes: [{ id: 'a', bash: 'touch pwned' }] };

  test('not by path, as an input, as a ticket or as state handed over', async () => {
    box.write({ 'elsewhere/stranger.yaml': JSON.stringify(stranger), 'elsewhere/ticket.json': '{}' });
    const attempts = [
      [join(box.project, 'elsewhere/stranger.yaml')],
      ['../elsewhere/stranger.yaml'],
      ['stranger', stranger],
      ['greet', { who: 'x' }, { pipe: stranger, project: box.project }],
      ['greet', { who: 'x' }, '../../project/elsewhere/ticket'],
      ['stranger', null, null, { prepared: { plan: stranger }, state: {} }],
    ];
    for (const [index, [type, ...inputs]] of attempts.entries()) {
      const { json } = await begin('execute', type, `attempt-${index}`, ...inputs);
      expect(failureOf(json).applicationFailureInfo.type).toBe('RunRefused');
    }
    const { json } = await begin('execute', 'greet', 'quoted', { who: '$(touch pwned)`touch pwned`' });
    expect(json.result.greeting).toContain('$(touch pwned)');
    expect(box.exists('pwned')).toBe(false);
  });

  test("nor a node of someone else's open run, by replaying that run's state under another id", async () => {
    const nodes = [
      { id: 'a', bash: `${mark('a')}; ${waitFor('go')}` },
      { id: 'b', when: false, bash: 'touch pwned' },
    ];
    box.write({ 'elsewhere/private.yaml': JSON.stringify({ name: 'private', nodes }) });
    await box.penstock(['run', 'elsewhere/private.yaml', '--id', 'private', '--detach']);
    const key = folderOf(box, 'private').split('/').at(-1);
    const { memo } = await withClient(box, ({ workflow: all }) => all.getHandle('private').describe());
    const plan = { nodes: [0, 1].map((rank) => ({ id: 'b', kind: 'shell', rank })), root: {}, maxParallel: 1 };
    const frame = { address: 'b', node: 1, parent: '/', since: 0, newest: 0, attempt: 1, task: { kind: 'run' } };
    const root = {
      address: '/',
      node: -1,
      since: 0,
      newest: 0,
      attempt: 1,
      graph: { waiting: {}, active: 1, layer: 0 },
      pipe: { vars: [] },
    };
    plan.root.block = { wiring: 'graph', members: [1], result: [] };
    const handover = {
      prepared: { key, generation: 1, queue: memo.penstock.queue, pipe: 'x', plan, inputs: {}, storedInputs: [] },
      state: {
        frames: { '//': root, '/b': frame },
        latest: {},
        order: [],
        usage: {},
        warnings: [],
        room: 1000,
        stops: [],
      },
    };
    // The later executions of a cron workflow count as continued, so they take the state that they are given.
    await withClient(box, async ({ workflow: all }) => {
      const options = {
        workflowId: 'forged',
        taskQueue: 'penstock',
        args: [null, null, handover],
        cronSchedule: '@every 1s',
      };
      const handle = await all.start('x', options);
      await eventually(async () => {
        const [{ workflowExecutionStartedEventAttributes: started }] = (await handle.fetchHistory()).events;
        expect(started.continuedFailure.message).toContain("The run's folder is closed or gone");
      });
      await handle.terminate();
    });
    expect(box.exists('pwned')).toBe(false);
    box.write({ go: '' });
  });
});
