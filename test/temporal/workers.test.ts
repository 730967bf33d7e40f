// Separate `penstock worker` processes on a Temporal server that is not the local engine's.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { builtFile } from '../../src/host/programs.ts';
import { createSandbox, eventually, isAlive, temporalBinary } from '../support/index.ts';
import { reservePort } from '../support/machine.ts';
import { mark, offer, waitFor } from '../support/pipes.ts';

let server;
beforeAll(async () => {
  server = await createSandbox();
  server.env.TEMPORAL_ADDRESS = server.address;
  server.env.TEMPORAL_NAMESPACE = 'team';
  server.start(temporalBinary(), [
    'server',
    'start-dev',
    '--headless',
    '--port',
    String(server.port),
    '--namespace',
    'team',
  ]);
  await eventually(async () => (await server.temporal(['workflow', 'count'])).code === 0);
});
afterAll(() => server.dispose());

/** The environment of a machine with a state folder of its own. */
const machine = (name) => ({ env: { PENSTOCK_HOME: join(server.root, name), MACHINE: name } });

const workers = [];
afterEach(async () => {
  for (const worker of workers) worker.kill('SIGKILL');
  await Promise.all(workers.splice(0).map(({ done }) => done));
});

async function startWorker(box, options, args = [], launcher = []) {
  const [program, ...rest] = [...launcher, process.execPath, builtFile('cli/main.js'), 'worker', ...args];
  const worker = box.start(program, rest, options);
  workers.push(worker);
  await eventually(() => expect(worker.output.stderr).toContain('Penstock is working'));
  return worker;
}

const HELD = [
  { id: 'first', bash: `echo $$ > step.pid; ${mark('first')}; ${waitFor('go')}; echo $MACHINE` },
  { id: 'second', bash: `${mark('second')}; cat \${{ nodes.first.file }}` },
];

test('with two state folders each run stays with its files, and says so when their host is gone', async () => {
  const box = await offer(server, {
    name: 'two-folders',
    nodes: [
      { id: 'first', bash: 'echo $MACHINE' },
      { id: 'ask', depends_on: ['first'], approval: 'Go on?' },
      { id: 'second', depends_on: ['ask'], bash: 'cat ${{ nodes.first.file }}; echo $MACHINE' },
    ],
  });
  const hosts = { north: await startWorker(box, machine('north')), south: await startWorker(box, machine('south')) };
  const laptop = (...args) => box.penstock([...args, '--json'], machine('laptop'));
  const ids = ['a', 'b', 'c', 'd'];
  for (const id of ids) expect((await laptop('run', box.name, '--id', id, '--detach')).code).toBe(0);
  const waiting = (id) =>
    eventually(async () => {
      const { json } = await laptop('status', id);
      return json.status === 'waiting' && json.nodes.first.output;
    });

  for (const id of ids.slice(1)) {
    const host = await waiting(id);
    await laptop('approve', id);
    expect((await laptop('wait', id)).json.nodes.second.output).toBe(`${host}\n${host}`);
  }

  const host = await waiting('a');
  hosts[host].kill('SIGTERM');
  await hosts[host].done;
  await laptop('approve', 'a');
  await eventually(async () => expect((await laptop('status', 'a')).json.waitingFor).toMatch(/penstock-[0-9a-f]{12}/));
  await startWorker(box, machine(host));
  expect((await laptop('wait', 'a')).json.nodes.second.output).toBe(`${host}\n${host}`);
});

async function expectTakeover(name, launcher) {
  const box = await offer(server, { name, nodes: HELD });
  const first = await startWorker(box, machine('shared'));
  await box.detach([], machine('shared'));
  await box.reached('first');
  await startWorker(box, machine('shared'), [], launcher);
  first.kill('SIGKILL');
  return box;
}

test('with one shared folder the survivor takes over', async () => {
  const box = await expectTakeover('survivor', []);
  box.write({ go: '' });
  expect((await box.wait([], machine('shared'))).json.nodes.second.output).toBe('shared');
  expect(box.ran()).toEqual(['first', 'second']);
});

const CONTAINER = ['unshare', '--pid', '--fork', '--kill-child', '--mount-proc'];
const canUnshare =
  spawnSync(CONTAINER[0], [...CONTAINER.slice(1), 'true'], { env: { PATH: '/bin:/usr/bin' } }).status === 0;

(canUnshare || process.env.CI === 'true' ? test : test.skip)(
  'a survivor that cannot see pids watches and cancels a step through files (needs unshare)',
  async () => {
    const box = await expectTakeover('blind', CONTAINER);
    const pid = await box.pid('step.pid');
    await eventually(async () => {
      const { json } = await box.temporal(['workflow', 'describe', '-w', 'blind', '-o', 'json']);
      expect(json.pendingActivities[0]).toMatchObject({
        attempt: 2,
        lastHeartbeatTime: expect.anything(),
        state: expect.stringContaining('STARTED'),
      });
    });
    expect([isAlive(pid), box.ran()]).toEqual([true, ['first']]);
    await box.penstock(['cancel', 'blind'], machine('shared'));
    await eventually(() => !isAlive(pid));
  },
);

test('a worker limits its steps, logs as JSON, serves metrics and health, and shuts down gracefully', async () => {
  const alone = 'mkdir lock && sleep 0.2 && rmdir lock';
  const box = await offer(server, {
    name: 'operated',
    nodes: [...['a', 'b', 'c'].map((id) => ({ id, bash: alone })), ...HELD],
  });
  const { port, reservation } = await reservePort();
  const args = ['--max-shell-steps', '1', '--log', 'json', '--health', String(port), '--metrics', String(port + 1000)];
  const worker = await startWorker(box, machine('operated'), args);
  await eventually(async () => (await fetch(`http://127.0.0.1:${port}/healthz`)).status === 200);

  box.write({ go: '' });
  expect((await box.run([], machine('operated'))).json.status).toBe('completed');
  const metrics = await (await fetch(`http://127.0.0.1:${port + 1000}/metrics`)).text();
  expect(metrics).toMatch(/^penstock_steps\{.*status="completed".*\} 5/m);

  await box.exec('rm', ['go', 'ran', 'step.pid']);
  await box.detach([], machine('operated'));
  const pid = await box.pid('step.pid');
  worker.kill('SIGTERM');
  const { code, stderr } = await worker.done;
  expect([code, isAlive(pid)]).toEqual([0, true]);
  for (const line of stderr.trim().split('\n')) expect(JSON.parse(line)).toMatchObject({ level: expect.any(String) });

  box.write({ go: '' });
  await startWorker(box, machine('operated'));
  expect((await box.wait([], machine('operated'))).json.status).toBe('completed');
  expect(box.ran()).toEqual(['first', 'second']);
  reservation.close();
});
