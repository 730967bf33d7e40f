// Whatever ends a step ends all of its processes, even those that ignore SIGTERM or have left its group.
import { eventually, isAlive } from '../support/index.ts';
import { mark, sharedEngine, statusesOf, waitFor } from '../support/pipes.ts';

const { project } = sharedEngine();

const STUBBORN = `
  (trap '' TERM; echo $BASHPID > deaf.pid; exec sleep 600) &
  node -e 'const c = child_process.spawn("sleep", ["600"], { detached: true, stdio: "ignore" }); c.unref(); console.log(c.pid)' > apart.pid
  env -i sleep 600 & echo $! > bare.pid`;
const BUSY = `${STUBBORN}\ntrap 'echo warned >> ran; exit' TERM; echo $$ > shell.pid; wait`;
const pidsOf = (box, names = ['deaf', 'apart', 'bare', 'shell']) =>
  Promise.all(names.map((name) => box.pid(`${name}.pid`)));
const busy = (name, fields = {}) =>
  project({
    name,
    nodes: [
      { id: 'busy', bash: BUSY, ...fields },
      { id: 'later', depends_on: ['busy'], bash: mark('later') },
    ],
  });

test.concurrent('Ctrl-C', async () => {
  const box = await busy('interrupted');
  const command = box.spawn(['run', 'interrupted', '--json']);
  const pids = await pidsOf(box);
  command.kill('SIGINT');
  const { code, json } = await command.done;
  expect([code, json.status, statusesOf(json)]).toEqual([130, 'cancelled', { busy: 'cancelled', later: 'pending' }]);
  expect(pids.filter(isAlive)).toEqual([]);
  expect(box.ran()).toEqual(['warned']);
});

test.concurrent('cancel', async () => {
  const box = await busy('cancelled');
  await box.detach();
  const pids = await pidsOf(box);
  expect((await box.penstock(['cancel', 'cancelled'])).code).toBe(0);
  expect(pids.filter(isAlive)).toEqual([]);
  const { json } = await box.temporal(['workflow', 'describe', '-w', 'cancelled', '-o', 'json']);
  expect(json.workflowExecutionInfo.status).toBe('WORKFLOW_EXECUTION_STATUS_CANCELED');
});

test.concurrent('terminating the run in Temporal', async () => {
  const box = await busy('terminated');
  await box.detach();
  const pids = await pidsOf(box);
  await box.temporal(['workflow', 'terminate', '-w', 'terminated']);
  await eventually(() => expect(pids.filter(isAlive)).toEqual([]));
  await eventually(async () =>
    expect(await box.status()).toMatchObject({ status: 'cancelled', nodes: { busy: { status: 'cancelled' } } }),
  );
});

test.concurrent('a timeout, before the run goes on', async () => {
  const alive = 'for pid in $(cat *.pid); do ps -o stat= -p $pid | grep -v Z; done; true';
  const box = await project({
    name: 'overdue',
    nodes: [
      { id: 'busy', bash: BUSY, timeout: '5s' },
      { id: 'look', depends_on: ['busy'], trigger_rule: 'all_done', bash: alive },
    ],
  });
  const { nodes } = (await box.run()).json;
  expect(nodes).toMatchObject({
    busy: { errorKind: 'timeout', error: 'It timed out after 5 s.' },
    look: { status: 'completed', output: '' },
  });
});

test.concurrent('another node failing, in a pipe that fails fast', async () => {
  const box = await project({
    name: 'fast',
    fail_fast: true,
    nodes: [
      { id: 'busy', bash: BUSY },
      { id: 'bad', bash: `${waitFor('shell.pid')}; exit 1` },
    ],
    hooks: { on_error: { bash: mark('hook') } },
  });
  const { json } = await box.run();
  expect(json.nodes.busy).toMatchObject({ status: 'failed', error: 'Stopped because "bad" failed.' });
  expect((await pidsOf(box)).filter(isAlive)).toEqual([]);
  expect(box.ran()).toEqual(['warned', 'hook']);
});

test.concurrent('a background child does not hold its node open or change its output, and ends with the run', async () => {
  const box = await project({
    name: 'background',
    nodes: [
      { id: 'start', bash: `${STUBBORN}\n(${waitFor('speak')}; echo late; touch spoken) &\necho started` },
      { id: 'use', depends_on: ['start'], bash: `touch speak; ${waitFor('spoken')}; kill -0 $(cat *.pid)` },
    ],
    outputs: { said: '${{ nodes.start.output }}' },
  });
  expect((await box.run()).json).toMatchObject({ status: 'completed', outputs: { said: 'started' } });
  expect((await pidsOf(box, ['deaf', 'apart', 'bare'])).filter(isAlive)).toEqual([]);
});

test.concurrent("a run's time budget, which a retry can raise", async () => {
  const box = await project({
    name: 'timed',
    budget: { time: '1s' },
    nodes: [{ id: 'a', bash: waitFor('go'), retry: 3 }],
  });
  expect((await box.run()).json.nodes.a).toMatchObject({
    errorKind: 'budget',
    error: expect.stringContaining('time budget of 1 s'),
  });
  box.write({ go: '' });
  expect((await box.retry(['--budget-time', '5m'])).json.status).toBe('completed');
});
