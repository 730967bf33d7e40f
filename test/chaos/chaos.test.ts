// Kills the worker, the server or everything at seeded random moments. `npm run chaos` runs it at length:
// CHAOS_KILLS and CHAOS_SEED say how long and how.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import fc from 'fast-check';
import { createSandbox, describeWith, eventually, toolPath } from '../support/index.ts';
import { processesOf } from '../support/machine.ts';
import { serveModels } from '../support/model-server.ts';
import { killPart } from '../support/pipes.ts';
import { createReceiver } from '../support/receiver.ts';
import { audit, essenceOf } from './guarantees.ts';
import { chaosFiles } from './pipes.ts';

const KILLS = Number(process.env.CHAOS_KILLS ?? 6);
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const VICTIMS = ['worker', 'server', 'everything'];
/** In a long session, every fifth run is large enough to continue-as-new. */
const sizeOfRun = (number) => (number % 5 === 4 ? 700 : 2);

/** Every three kills hit each victim once. One in five lands before the recovery from the one before. */
const plan = fc
  .sample(
    fc.tuple(
      fc.shuffledSubarray(VICTIMS, { minLength: 3 }),
      fc.array(fc.record({ pauseMs: fc.nat(1200), haste: fc.nat(4) }), { minLength: 3, maxLength: 3 }),
    ),
    { seed: SEED, numRuns: Math.ceil(KILLS / 3), unbiased: true },
  )
  .flatMap(([victims, moments]) => victims.map((victim, at) => ({ victim, ...moments[at] })))
  .slice(0, KILLS);

describeWith('claude')('chaos', () => {
  let engine, models, receiver, connection, box;
  const recoveries = { worker: [], server: [], everything: [] };
  const note = (line) => appendFileSync(join(box.project, 'effects'), `${line}\n`);
  const lines = (file) => (box.exists(file) ? box.read(file).trim().split('\n') : []);

  function model({ prompt, results }) {
    const [, agent] = /Agent ([\w-]+),/.exec(prompt);
    const turn = results.length;
    note(`turn ${agent} ${turn}`);
    const command = `echo tool ${agent} ${turn} >> effects; sleep 0.2`;
    return turn < 3 ? { calls: [['bash', { command }]], hold: sleep(150) } : `${agent} is done`;
  }

  beforeAll(async () => {
    [models, receiver] = await Promise.all([serveModels(model), createReceiver((_, response) => response.end('ok'))]);
    engine = await createSandbox({ env: models.env });
    engine.standIn('claude', `exec '${toolPath('claude')}' "$@"`);
    connection = Connection.lazy({ address: engine.address, channelArgs: { 'grpc.max_reconnect_backoff_ms': 200 } });
  });
  afterAll(() => Promise.all([connection.close(), engine.dispose(), models.close(), receiver.close()]));

  /** Answers the approval whenever it can, and ends when the run has closed. */
  async function attend(id) {
    const client = new Client({ connection });
    const handle = client.workflow.getHandle(id);
    const soon = (call) => client.withDeadline(Date.now() + 1000, call).catch(() => undefined);
    while (!(await soon(() => handle.describe()))?.closeTime) {
      const isDue =
        lines('effects').some((line) => /^start until-3/.test(line)) && !box.read('effects').includes('start do-1');
      if (isDue) await soon(() => handle.executeUpdate('answer', { args: [{ comment: 'go' }] }));
      await sleep(200);
    }
  }

  async function strike({ victim, pauseMs, haste }, isOver) {
    await sleep(pauseMs);
    if (isOver()) return false;
    if (victim === 'everything') {
      await engine.killEverything();
      note('reboot');
    } else await killPart(engine, victim);
    const [killedAt, tick] = [performance.now(), Number(lines('ticks').at(-1) ?? 0)];
    if (victim === 'everything') expect((await engine.penstock(['engine', 'up'])).code).toBe(0);
    if (haste === 0) return true;
    // The next tick may have been on its way already, so the one after it is the proof of life.
    await eventually(() => isOver() || Number(lines('ticks').at(-1)) >= tick + 2, { timeoutMs: 120_000, everyMs: 20 });
    recoveries[victim].push(performance.now() - killedAt);
    return true;
  }

  async function runOnce(id, many, kills) {
    box = await engine.newProject();
    box.write(chaosFiles({ hookUrl: receiver.url, many }));
    expect(await box.penstock(['run', 'chaos', '--id', id, '--detach'])).toMatchObject({ code: 0 });
    let isOver = false;
    const attended = attend(id).then(() => {
      isOver = true;
    });
    while (kills.length > 0 && (await strike(kills[0], () => isOver))) kills.shift();
    await attended;

    const { json: report } = await box.penstock(['wait', id, '--json']);
    await eventually(() => expect(processesOf(box.project)).toEqual([]));
    const webhooks = receiver
      .to('/hook')
      .filter(({ json }) => json.run === id)
      .map(({ headers }) => headers['idempotency-key']);
    return { effects: lines('effects'), ticks: lines('ticks').map(Number), report, webhooks };
  }

  test(
    `${KILLS} kills with seed ${SEED} change no result and repeat no finished work`,
    async () => {
      const undisturbed = new Map();
      const kills = [...plan];
      let [runs, restarts, steps] = [0, 0, 0];
      for (; kills.length > 0; runs++) {
        const many = sizeOfRun(runs);
        if (!undisturbed.has(many)) undisturbed.set(many, essenceOf(await runOnce(`calm-${many}`, many, [])));
        expect(undisturbed.get(many)).toMatchObject({
          status: 'completed',
          outputs: { shout: 'by-api is done!' },
          webhooks: 1,
        });

        const observed = await runOnce(`chaos-${runs}`, many, kills);
        const found = audit(observed, engine.home);
        expect(found.violations).toEqual([]);
        expect(essenceOf(observed)).toEqual(undisturbed.get(many));
        restarts += found.restarts;
        steps += undisturbed.get(many).steps.length + observed.ticks.at(-1);
      }
      const times = VICTIMS.map((victim) => {
        const sorted = recoveries[victim].sort((a, b) => a - b);
        const at = (share) => (sorted[Math.ceil(share * sorted.length) - 1] / 1000).toFixed(1);
        return `${victim}: ${sorted.length} recoveries timed, median ${at(0.5)} s, 90% ${at(0.9)} s, longest ${at(1)} s`;
      });
      const summary = `${KILLS} kills in ${runs} runs of ${steps} processes; ${restarts} restarted after a reboot`;
      process.stderr.write(`${[summary, ...times].join('\n')}\n`);
    },
    240_000 + KILLS * 30_000,
  );
});

test('the audit notices repeated work', () => {
  const effects = ['start a k p', 'start a k p', 'turn x 0', 'tool x 0', 'reboot', 'turn x 0', 'tool x 0'];
  expect(audit({ effects, ticks: [1, 2, 1] }, '/nowhere').violations).toEqual([
    'start a k: repeated with no reboot',
    'turn x 0: asked again after its tool had run',
    'tool x 0: ran twice',
    'the loop lost its place: 1,2,1',
  ]);
});
