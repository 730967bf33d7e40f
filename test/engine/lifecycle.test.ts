// One engine, taken through everything that can happen to it. Each test leaves it running for the next.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { engineFolder, readRecord, writeRecord } from '../../src/host/engine/folder.ts';
import { engineStatus, ensureEngine, stopEngine, wasStopped } from '../../src/host/engine/index.ts';
import { createSandbox, eventually, isAlive } from '../support/index.ts';
import { listenOn } from '../support/machine.ts';
import { copyOfBuild, ensureFrom, pidsOf } from './helpers.ts';

const onLinux = process.platform === 'linux' ? test : test.skip;

let box;
let folder;
beforeAll(async () => {
  box = await createSandbox({ env: { CALLERS_TOKEN: 'hush' } });
  folder = engineFolder(box.home);
});
afterAll(() => box.dispose());

async function kill(name) {
  const before = await pidsOf(box);
  process.kill(before[name], 'SIGKILL');
  await eventually(() => !isAlive(before[name]), { everyMs: 5 });
  return before;
}

/** Waits for the supervisor's own work: no command helps it. */
const untilReady = () =>
  eventually(() => {
    const { server, worker } = readRecord(folder);
    return [server, worker].every((child) => child?.ready && isAlive(child.pid)) && pidsOf(box);
  });

/** The Web UI takes a moment to reach a server that has just started. */
const uiApi = (path) =>
  eventually(async () => {
    const response = await fetch(`http://127.0.0.1:${box.port + 1000}/api/v1/${path}`);
    return response.ok && response.json();
  });

test('commands that start at the same moment share one engine', async () => {
  expect(await engineStatus(box.env)).toEqual({
    running: false,
    address: box.address,
    ui: `http://127.0.0.1:${box.port + 1000}`,
    pids: { supervisor: null, server: null, worker: null },
  });
  const results = await Promise.all([1, 2, 3, 4].map(() => ensureFrom(box)));
  expect(results.map(({ code, stderr }) => [code, stderr])).toEqual(Array(4).fill([0, '']));
  expect(box.read(folder.logs.supervisor).match(/Starting on port/g)).toHaveLength(1);
  expect(Object.values(await pidsOf(box)).map(isAlive)).toEqual([true, true, true]);
});

test('closed runs are kept for 30 days, in an owner-only folder, and the Web UI fetches no news', async () => {
  expect((await uiApi('namespaces/default')).config.workflowExecutionRetentionTtl).toBe(`${30 * 86_400}s`);
  expect((await uiApi('settings')).DisableNewsFetch).toBe(true);
  expect(box.exists(`${folder.database}-wal`)).toBe(true);
  expect(statSync(folder.path).mode & 0o777).toBe(0o700);
});

onLinux("it listens on loopback only, and keeps none of its starter's environment", async () => {
  const pids = Object.values(await pidsOf(box));
  const { stdout: descriptors } = await box.exec('ls', ['-l', ...pids.map((pid) => `/proc/${pid}/fd/`)]);
  const listening = ['tcp', 'tcp6']
    .flatMap((table) => (box.exists(`/proc/net/${table}`) ? box.read(`/proc/net/${table}`).split('\n') : []))
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === '0A' && descriptors.includes(`socket:[${fields[9]}]`));
  expect(listening.length).toBeGreaterThanOrEqual(2);
  expect([...new Set(listening.map((fields) => fields[1].split(':')[0]))]).toEqual(['0100007F']);
  for (const pid of pids) expect(readFileSync(`/proc/${pid}/environ`, 'utf8')).not.toMatch(/CALLERS_TOKEN|stand-ins/);
});

test('another state folder is not given this engine, and another port is not given a second', async () => {
  await expect(ensureEngine({ ...box.env, PENSTOCK_HOME: join(box.root, 'other') })).rejects.toThrow(
    `Port ${box.port} is taken by a program that is not this state folder's engine`,
  );
  await expect(ensureEngine({ ...box.env, PENSTOCK_PORT: String(box.port + 1) })).rejects.toThrow(
    `running on port ${box.port}`,
  );
});

test('a killed worker is replaced, however often, and the server stays', async () => {
  const { server, supervisor } = await pidsOf(box);
  for (let kills = 0; kills < 6; kills++) {
    await eventually(async () => (await pidsOf(box)).worker !== null, { everyMs: 5 });
    await kill('worker');
  }
  expect(await untilReady()).toMatchObject({ server, supervisor });
});

test('a killed server is replaced together with its worker, on the same database', async () => {
  const { id } = (await uiApi('namespaces/default')).namespaceInfo;
  const before = await kill('server');
  expect((await untilReady()).supervisor).toBe(before.supervisor);
  expect(isAlive(before.worker)).toBe(false);
  expect((await uiApi('namespaces/default')).namespaceInfo.id).toBe(id);
});

test("a killed supervisor's server is taken over by the next, and watched", async () => {
  const before = await kill('supervisor');
  expect((await engineStatus(box.env)).running).toBe(false);
  await ensureEngine(box.env);
  expect((await pidsOf(box)).server).toBe(before.server);
  expect(isAlive(before.worker)).toBe(false);
  await kill('server');
  expect((await untilReady()).server).not.toBe(before.server);
});

test('a port that is lost while the server is down is reported, and taken back once it is free', async () => {
  const { supervisor } = await pidsOf(box);
  process.kill(supervisor, 'SIGSTOP');
  await kill('server');
  const stranger = await eventually(() => listenOn(box.port + 1000));
  process.kill(supervisor, 'SIGCONT');
  await expect(ensureEngine(box.env)).rejects.toThrow(/Web UI.* is taken/);
  stranger.close();
  expect((await untilReady()).supervisor).toBe(supervisor);
  await ensureEngine(box.env);
});

test('a newer build takes over without stopping the server, and an older one leaves it be', async () => {
  const before = await pidsOf(box);
  const newer = copyOfBuild(box, 'newer', 1000);
  expect(await ensureFrom(box, newer)).toMatchObject({ code: 0 });
  const after = await pidsOf(box);
  expect(after.server).toBe(before.server);
  expect([before.supervisor, before.worker].map(isAlive)).toEqual([false, false]);
  expect((await box.exec('ps', ['-ww', '-o', 'args=', '-p', String(after.worker)])).stdout).toContain(newer);

  await ensureEngine(box.env);
  await ensureFrom(box, newer);
  expect(await pidsOf(box)).toEqual(after);
});

test('after a reboot it starts again, and spares the processes that now have its old pids', async () => {
  await box.killEverything();
  const bystander = box.start('sleep', ['60']);
  const old = readRecord(folder);
  const reused = (known) => ({ ...known, pid: bystander.pid });
  writeRecord(folder, {
    ...old,
    supervisor: reused(old.supervisor),
    server: reused(old.server),
    worker: reused(old.worker),
  });

  expect((await engineStatus(box.env)).running).toBe(false);
  expect(await stopEngine(box.env)).toBe(false);
  await ensureEngine(box.env);
  expect(isAlive(bystander.pid)).toBe(true);
});

test("stopping ends a dead supervisor's server too", async () => {
  const before = await kill('supervisor');
  expect(wasStopped(box.env)).toBe(false);
  expect(await stopEngine(box.env)).toBe(true);
  expect(wasStopped(box.env)).toBe(true);
  expect(Object.values(before).map(isAlive)).toEqual([false, false, false]);
  expect(await stopEngine(box.env)).toBe(false);
});
