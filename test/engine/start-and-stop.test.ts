import { rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { engineFolder } from '../../src/host/engine/folder.ts';
import { watchIdleness } from '../../src/host/engine/idle.ts';
import { engineStatus, ensureEngine } from '../../src/host/engine/index.ts';
import { Refusal } from '../../src/host/refusal.ts';
import { openStateFolder } from '../../src/host/state-folder.ts';
import { eventually, isAlive } from '../support/index.ts';
import { listenOn } from '../support/machine.ts';
import { copyOfBuild, ensureFrom, inSandbox, pidsOf } from './helpers.ts';

const untilGone = (pids) => eventually(() => !Object.values(pids).some(isAlive));

test.concurrent(
  'a taken port is refused by name, and its owner is never spoken to',
  inSandbox(async (box) => {
    for (const port of [box.port, box.port + 1000]) {
      let connections = 0;
      const stranger = await listenOn(
        port,
        createServer(() => connections++),
      );
      const error = await ensureEngine(box.env).catch((thrown) => thrown);
      stranger.close();
      expect(error).toBeInstanceOf(Refusal);
      expect(error.message).toMatch(new RegExp(`Port ${port}.* is taken.*Set PENSTOCK_PORT`));
      expect(connections).toBe(0);
    }
  }),
);

test.concurrent(
  'a server that cannot start is reported with the end of its log',
  inSandbox(async (box) => {
    const env = { ...box.env, PENSTOCK_TEMPORAL_BIN: box.standIn('broken', 'echo "no such schema" >&2; exit 3') };
    await expect(ensureEngine(env)).rejects.toThrow(/ended with status 3.*server.log.*\n\s+no such schema$/);
    expect(await pidsOf(box)).toEqual({ supervisor: null, server: null, worker: null });
  }),
);

test.concurrent(
  'a worker that cannot start is reported with the end of its log',
  inSandbox(async (box) => {
    const dist = copyOfBuild(box, 'broken', 0);
    box.write({ [join(dist, 'worker/local-worker.js')]: 'console.error("no native module"); process.exit(4);' });
    expect((await ensureFrom(box, dist)).stderr).toMatch(/The worker ended with status 4.*\n\s+no native module/);
    expect(await pidsOf(box)).toEqual({ supervisor: null, server: null, worker: null });
  }),
);

test.concurrent(
  'it starts over a damaged record and a half-made database, and ends with its state folder',
  inSandbox(async (box) => {
    const { record, database, unfinished } = engineFolder(box.home);
    box.write({ [record]: '\0\0\0', [database]: 'half a schema', [unfinished]: '' });
    await ensureEngine(box.env);
    expect(box.exists(unfinished)).toBe(false);
    const pids = await pidsOf(box);
    rmSync(box.home, { recursive: true });
    await untilGone(pids);
  }),
);

test.concurrent(
  'an idle engine stops, but not while it is held',
  inSandbox(async (box) => {
    await expect(ensureEngine({ ...box.env, PENSTOCK_IDLE_SECONDS: 'soon' })).rejects.toThrow(/PENSTOCK_IDLE_SECONDS/);
    await ensureEngine({ ...box.env, PENSTOCK_IDLE_SECONDS: '1' }, { hold: true });
    const pids = await pidsOf(box);
    const isIdle = watchIdleness(openStateFolder(box.home), 1);
    isIdle();
    await sleep(10);
    expect(isIdle()).toBe(false);
    expect(await engineStatus(box.env)).toMatchObject({ running: true, pids });
    rmSync(engineFolder(box.home).hold);
    await untilGone(pids);
    expect(box.read(engineFolder(box.home).logs.supervisor)).toContain('Stopping, because it is idle.');
  }),
);

test.concurrent(
  'an open run or a trigger holds the engine, and a command or a closing run starts the wait again',
  inSandbox(async (box) => {
    const isIdle = watchIdleness(openStateFolder(box.home), 20);
    await eventually(isIdle);
    for (const holder of ['open/run', 'triggers/nightly.json']) {
      box.write({ [join(box.home, holder)]: '' });
      isIdle();
      await sleep(50);
      expect(isIdle()).toBe(false);
      await sleep(50);
      rmSync(join(box.home, holder));
      expect(isIdle()).toBe(false);
      await eventually(isIdle);
    }
    box.write({ [engineFolder(box.home).used]: '' });
    expect(isIdle()).toBe(false);
  }),
);
