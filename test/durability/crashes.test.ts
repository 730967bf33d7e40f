// Real SIGKILLs. How soon progress resumes is measured by the benchmark; here, that it does so without a timeout.
import { engineStatus } from '../../src/host/engine/index.ts';
import { createSandbox, eventually, isAlive } from '../support/index.ts';
import { historiesOf, killPart, mark, offer, waitFor, withClient } from '../support/pipes.ts';

let engine;
beforeAll(async () => {
  engine = await createSandbox();
});
afterAll(() => engine.dispose());

const held = (word) => `${mark(word)}; echo $$ > ${word}.pid; ${waitFor(`${word}.go`)}; echo ${word} output`;
const chain = (name, middle = {}) =>
  offer(engine, {
    name,
    nodes: [
      { id: 'before', bash: mark('before') },
      { id: 'held', depends_on: ['before'], bash: held('held'), ...middle },
      { id: 'after', bash: 'echo "after ${{ nodes.held.output }}" >> ran' },
    ],
  });
const ONCE_EACH = ['before', 'held', 'after held output'];

/** Keeps the supervisor from replacing what is killed, until `work` is done. */
async function withoutWorker(box, work) {
  const { pids } = await engineStatus(box.env);
  process.kill(pids.supervisor, 'SIGSTOP');
  try {
    await killPart(box, 'worker');
    await work();
  } finally {
    process.kill(pids.supervisor, 'SIGCONT');
  }
}

const failuresIn = async (box) =>
  (await historiesOf(box, box.name))[0].events.flatMap(
    ({ activityTaskStartedEventAttributes: started }) => started?.lastFailure ?? [],
  );

test.each(['SIGKILL', 'SIGHUP'])('the run goes on when the command gets %s', async (signal) => {
  const box = await chain(`command-${signal}`);
  const command = box.spawn(['run', box.name, '--id', box.name]);
  await box.reached('held');
  command.kill(signal);
  await command.done;
  box.write({ 'held.go': '' });
  expect((await box.wait()).json.status).toBe('completed');
  expect(box.ran()).toEqual(ONCE_EACH);
});

test.each(['worker', 'server'])(
  'a step outlives the %s, and is re-attached without waiting for a timeout',
  async (part) => {
    const box = await chain(`${part}-killed`);
    const running = box.run();
    const pid = await box.pid('held.pid');
    const patient = ['activity', 'update-options', '-w', box.name, '--activity-id', '3', '--heartbeat-timeout', '1h'];
    expect((await box.temporal(patient)).stderr).toBe('');
    await killPart(box, part);
    await eventually(() =>
      withClient(
        box,
        async ({ workflow }) => (await workflow.getHandle(box.name).describe()).raw.pendingActivities[0].attempt > 1,
      ),
    );
    expect(isAlive(pid)).toBe(true);
    box.write({ 'held.go': '' });
    expect((await running).json).toMatchObject({ status: 'completed', order: ['before', 'held', 'after'] });
    expect(box.ran()).toEqual(ONCE_EACH);
    expect((await failuresIn(box)).map((failure) => failure.applicationFailureInfo?.type)).toEqual(['worker_lost']);
  },
);

test('a command that follows a run replaces a killed supervisor', async () => {
  const box = await chain('supervisor-killed');
  const running = box.run();
  await box.reached('held');
  const { worker } = (await engineStatus(box.env)).pids;
  await killPart(box, 'supervisor');
  await eventually(() => !isAlive(worker));
  box.write({ 'held.go': '' });
  expect((await running).json.status).toBe('completed');
  expect(box.ran()).toEqual(ONCE_EACH);
});

test('a step that ends while no worker is there is collected, not repeated', async () => {
  const box = await chain('unwatched');
  await box.detach();
  const pid = await box.pid('held.pid');
  await withoutWorker(box, async () => {
    box.write({ 'held.go': '' });
    await eventually(() => !isAlive(pid));
  });
  expect((await box.wait()).json.status).toBe('completed');
  expect(box.ran()).toEqual(ONCE_EACH);
});

test('a workflow task that dies with its worker is handed on without waiting for its timeout', async () => {
  const box = await offer(engine, {
    name: 'preparing',
    workspace: 'worktree',
    nodes: [{ id: 'a', bash: 'echo fine' }],
  });
  box.gitInit();
  box.write({ '.git/hooks/post-checkout': `#!/bin/sh\ncd ${box.project}; [ -e ran ] && exit; ${held('hook')}` });
  await box.penstock(['engine', 'up']);
  await box.temporal([
    'workflow',
    'start',
    '-w',
    box.name,
    '--type',
    box.name,
    '-t',
    'penstock',
    '--task-timeout',
    '2m',
  ]);
  await box.reached('hook');
  await killPart(box, 'worker');
  expect((await box.wait()).json.nodes.a.output).toBe('fine');
  box.write({ 'hook.go': '' });
  const [{ events }] = await historiesOf(box, box.name);
  expect(events.filter((event) => event.workflowTaskFailedEventAttributes)).toHaveLength(1);
});

test("a run's last workflow task can be done over once its folder is closed", async () => {
  const box = await offer(engine, {
    name: 'closing',
    nodes: [{ id: 'a', bash: 'echo fine' }],
    outputs: { a: '${{ nodes.a.output }}' },
  });
  await box.run();
  // A reset does what the death of a worker just then would, at a moment that a test can choose.
  expect(
    (await box.temporal(['workflow', 'reset', '-w', box.name, '--type', 'LastWorkflowTask', '--reason', 'test'])).code,
  ).toBe(0);
  expect((await box.temporal(['workflow', 'result', '-w', box.name, '-o', 'json'])).json.result).toEqual({ a: 'fine' });
});

test('after a reboot only the steps in flight start again, under the same keys, and a loop keeps its iteration', async () => {
  const iteration = `echo "loop \${{ loop.iteration }} $PENSTOCK_STEP_KEY" >> ran; [ \${{ loop.iteration }} != 2 ] || { ${held('second')}; }`;
  const box = await offer(engine, {
    name: 'rebooted',
    nodes: [
      { id: 'loop', loop: { bash: iteration, until: '${{ loop.iteration == 3 }}', max_iterations: 3 } },
      { id: 'gated', bash: mark('body'), gate: { bash: held('gate'), timeout: '5m' } },
    ],
  });
  await box.detach();
  await Promise.all([box.reached('second'), box.reached('gate')]);
  await box.killEverything();
  box.write({ 'second.go': '', 'gate.go': '' });
  expect((await box.wait()).json.status).toBe('completed');

  const loop = box.ran().filter((line) => line.startsWith('loop'));
  expect(loop.map((line) => line.split(' ')[1])).toEqual(['1', '2', '2', '3']);
  expect(new Set(loop).size).toBe(3);
  expect(box.ran().filter((line) => line === 'body' || line === 'gate')).toEqual(['body', 'gate', 'gate']);
});

test("a node's deadline holds while no worker is there, and is not renewed by a reboot", async () => {
  const box = await chain('deadline', { timeout: '6s' });
  await box.detach();
  const pid = await box.pid('held.pid');
  await withoutWorker(box, async () => {
    expect(isAlive(pid)).toBe(true);
    await eventually(() => !isAlive(pid));
  });
  await box.killEverything();
  expect((await box.wait()).json.nodes.held.errorKind).toBe('timeout');
  expect(box.ran()).toEqual(['before', 'held']);
});

test('runs that are cancelled or terminated while no worker is there leave no process once one is back', async () => {
  const boxes = { cancel: await chain('cancelled-alone'), terminate: await chain('terminated-alone') };
  await Promise.all(Object.values(boxes).map((box) => box.detach()));
  const pids = await Promise.all(Object.values(boxes).map((box) => box.pid('held.pid')));
  await withoutWorker(engine, async () => {
    for (const [verb, box] of Object.entries(boxes)) await box.temporal(['workflow', verb, '-w', box.name]);
    expect(pids.filter(isAlive)).toEqual(pids);
  });
  await eventually(() => expect(pids.filter(isAlive)).toEqual([]));
  for (const box of Object.values(boxes)) expect((await box.wait()).json.status).toBe('cancelled');
});

test('stopping the engine keeps a run and its step for the next start', async () => {
  const box = await chain('paused');
  await box.detach();
  const pid = await box.pid('held.pid');
  await box.penstock(['engine', 'down']);
  expect(isAlive(pid)).toBe(true);
  box.write({ 'held.go': '' });
  expect((await box.wait()).json.status).toBe('completed');
  expect(box.ran()).toEqual(ONCE_EACH);
});

test('a node that kills its own process group every time fails in the end, and says so', async () => {
  const box = await offer(engine, { name: 'self-killer', nodes: [{ id: 'a', bash: `${mark('again')}; kill -9 0` }] });
  expect((await box.run()).json.nodes.a).toMatchObject({
    errorKind: 'crash_loop',
    error: expect.stringContaining('15 times in a row'),
  });
  expect(box.ran()).toHaveLength(15);
});

test('a node that keeps killing its worker fails in the end, and says so', async () => {
  // Above it are its wrapper, the launcher and the worker, and the group's end has the next worker start it again.
  const box = await offer(engine, {
    name: 'worker-killer',
    nodes: [{ id: 'a', bash: 'up() { ps -o ppid= -p $1; }; kill -9 $(up $(up $PPID)) 0' }],
  });
  expect((await box.run()).json.nodes.a).toMatchObject({
    errorKind: 'crash_loop',
    error: expect.stringContaining('The worker died'),
  });
}, 300_000);
