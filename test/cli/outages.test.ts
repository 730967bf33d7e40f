import { engineStatus } from '../../src/host/engine/index.ts';
import { createSandbox, eventually } from '../support/sandbox.ts';

const sandboxes = [];
afterAll(() => Promise.all(sandboxes.map((sandbox) => sandbox.dispose())));

async function withJob() {
  const sandbox = await createSandbox();
  sandboxes.push(sandbox);
  const nodes = [
    { id: 'work', bash: 'echo x >> count; until [ -e go-on ]; do sleep 0.1; done' },
    { id: 'ship', depends_on: ['work'], approval: 'Ship?' },
  ];
  sandbox.write({ 'definitions/job.yaml': JSON.stringify({ name: 'job', nodes }) });
  return sandbox;
}

const printed = (child, text) => eventually(() => expect(child.output.stderr).toContain(text));

test.concurrent('run brings back an engine that was killed, and waits for one that was stopped', async () => {
  const sandbox = await withJob();
  const run = sandbox.spawn(['run', 'job', '--id', 'job']);
  await eventually(() => sandbox.exists('count'));
  for (const pid of Object.values((await engineStatus(sandbox.env)).pids)) process.kill(pid, 'SIGKILL');
  sandbox.write({ 'go-on': '' });
  await printed(run, 'penstock approve job');

  await sandbox.penstock(['engine', 'down']);
  await printed(run, 'The engine was stopped');
  expect((await sandbox.penstock(['engine', 'status', '--json'])).json.running).toBe(false);

  expect((await sandbox.penstock(['approve', 'job', '--comment', 'fine'])).code).toBe(0);
  expect(await run.done).toMatchObject({ code: 0, stdout: 'fine\n' });
  expect(sandbox.read('count')).toBe('x\n');
});

test.concurrent('with its worker gone, a run says what it waits for and keeps an answer', async () => {
  const sandbox = await withJob();
  await sandbox.penstock(['engine', 'up']);
  sandbox.write({ 'go-on': '' });
  const env = { TEMPORAL_ADDRESS: sandbox.address, PENSTOCK_HOME: `${sandbox.root}/other` };
  const penstock = (...args) => sandbox.penstock(args, { env });
  const startWorker = () => sandbox.spawn(['worker', '--definitions', 'definitions'], { env });

  const worker = startWorker();
  // Only with a worker on its state folder can a run be started by path.
  await eventually(async () => (await penstock('run', 'definitions/job.yaml', '--id', 'job', '--detach')).code === 0);
  await eventually(async () => (await penstock('status', 'job', '--json')).json.status === 'waiting');
  worker.kill('SIGTERM');
  expect((await worker.done).code).toBe(0);

  const [status, answer] = await Promise.all([
    penstock('status', 'job'),
    penstock('approve', 'job', '-m', 'later', '--json'),
  ]);
  expect(status.stdout).toMatch(/Waiting for a worker on the task queue "penstock-[0-9a-f]+"/);
  expect(answer).toMatchObject({ code: 0, json: { delivered: false } });
  startWorker();
  expect(await penstock('wait', 'job')).toMatchObject({ code: 0, stdout: 'later\n' });
});
