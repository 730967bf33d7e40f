// Each case returns rows of the table: what was measured, what it is held against, and whether it meets its target.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { createClient } from '../dist/client.js';
import { identify } from '../dist/host/process-identity.js';
import {
  address,
  baseline,
  baselinePid,
  define,
  env,
  megabytesOf,
  node,
  penstock,
  pids,
  project,
  seconds,
  until,
} from './rig.mjs';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const median = (samples) => samples.toSorted((a, b) => a - b)[Math.floor(samples.length / 2)];
const spread = (samples, unit = 's') => {
  const digits = (value) => String(Number(value.toPrecision(3)));
  return `${digits(median(samples))} ${unit} (${digits(Math.min(...samples))} to ${digits(Math.max(...samples))})`;
};

function ratioRow(title, ours, theirs, most, unit) {
  const ratio = median(ours) / median(theirs);
  return [title, spread(ours, unit), spread(theirs, unit), ratio.toFixed(2), `${most} x`, ratio <= most];
}

const limitRow = (title, ours, most, unit, theirs = '') => [
  title,
  spread(ours, unit),
  theirs,
  '',
  `${most} ${unit}`,
  Math.max(...ours) < most,
];

/** Takes turns, so that a change in the machine's load falls on both. The first round is a warm-up. */
async function interleave(rounds, ...sides) {
  const samples = sides.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [side, work] of sides.entries()) {
      const taken = await seconds(work);
      if (round > 0) samples[side].push(taken);
    }
  }
  return samples;
}

const lane = (commands, name = 'n') =>
  commands.map((bash, at) => ({ id: `${name}-${at}`, ...(at > 0 && { depends_on: [`${name}-${at - 1}`] }), bash }));
const trivial = (count) => times(count, () => 'true');

/** The same lanes of commands as a pipe and as the baseline's arguments. */
async function versus(title, rounds, most, lanes, { last, runs = 1 } = {}) {
  const nodes = lanes.map((commands, index) => lane(commands, `lane${index}`));
  const join = last ? [{ id: 'join', depends_on: nodes.map((each) => each.at(-1).id), bash: last }] : [];
  const file = define('versus', [...nodes.flat(), ...join], { max_parallel: 100 });
  const atOnce = (start) => () => Promise.all(times(runs, start));
  const samples = await interleave(
    rounds,
    atOnce(() => penstock('run', file)),
    atOnce(() => baseline(lanes, last)),
  );
  return [ratioRow(title, ...samples, most)];
}

async function historyBytes(id) {
  const connection = await Connection.connect({ address });
  const { workflow } = new Client({ connection });
  let bytes = 0;
  for (let runId; runId !== ''; ) {
    const handle = workflow.getHandle(id, runId);
    bytes += (await handle.describe()).historySize;
    runId =
      (await handle.fetchHistory()).events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId ?? '';
  }
  await connection.close();
  return bytes;
}

/** Per node, by the run's own clock: a command's start-up would flatter the longer one. */
async function scaling(kind, nodesFor) {
  const samples = { 100: { ms: [], bytes: [] }, 1000: { ms: [], bytes: [] } };
  for (const size of [100, 1000, 100, 1000, 100]) {
    const { run, startedAt, endedAt } = JSON.parse(
      (await penstock('run', define(kind, nodesFor(size)), '--json')).stdout,
    );
    samples[size].ms.push((endedAt - startedAt) / size);
    samples[size].bytes.push((await historyBytes(run)) / size);
  }
  return [
    ratioRow(`${kind} of 1,000 against 100: time per step`, samples[1000].ms, samples[100].ms, 1.2, 'ms'),
    ratioRow(`${kind} of 1,000 against 100: history per step`, samples[1000].bytes, samples[100].bytes, 1.2, 'B'),
  ];
}

const numberIn = (file) => (existsSync(join(project, file)) ? Number(readFileSync(join(project, file), 'utf8')) : 0);

export const CASES = {
  one: () => versus('`run`, one trivial node', 15, 1.3, [trivial(1)]),
  chain: () => versus('Chain of 100', 5, 1.15, [trivial(100)]),
  fan: () =>
    versus(
      '100 independent nodes and a join',
      7,
      1.15,
      times(100, () => ['true']),
      { last: 'true' },
    ),
  overlap: () => versus('A 3 s node beside ten of 0.3 s', 3, 1.1, [['sleep 3'], times(10, () => 'sleep 0.3')]),
  many: () => versus('50 runs of 5 nodes at once', 3, 1.25, [trivial(5)], { runs: 50 }),

  async scale() {
    const loop = (size) => [
      { id: 'loop', loop: { bash: 'true', until: `\${{ loop.iteration == ${size} }}`, max_iterations: size } },
    ];
    return [...(await scaling('Chain', (size) => lane(trivial(size)))), ...(await scaling('Loop', loop))];
  },

  async startup() {
    const validate = (size) => {
      const file = define(`size-${size}`, lane(trivial(size)));
      return () => penstock('validate', file);
    };
    const [bare, help, one, some, all] = await interleave(
      15,
      () => node('-e', '0'),
      () => penstock('--help'),
      ...[1, 200, 2000].map(validate),
    );
    const perNode = (samples, size) => samples.map((taken) => ((taken - median(one)) * 1000) / size);
    return [
      ratioRow('`--help` against `node -e 0`', help, bare, 2.5),
      ratioRow('`validate` against `node -e 0`', one, bare, 5),
      ratioRow('`validate`, time per node: 2,000 against 200', perNode(all, 2000), perNode(some, 200), 1.2, 'ms'),
    ];
  },

  async cold() {
    const file = define('cold', lane(trivial(1)));
    const [samples, warm] = [[], []];
    for (let round = 0; round < 7; round++) {
      await penstock('engine', 'down');
      samples.push(await seconds(() => penstock('run', file)));
      // The baseline's worker lost its server too, and is timed only once it is back.
      await baseline([trivial(1)]);
      warm.push(await seconds(() => baseline([trivial(1)])));
    }
    return [ratioRow('`run`, one trivial node, engine down', samples, warm, 5)];
  },

  async memory() {
    await penstock('engine', 'down');
    await penstock('engine', 'up');
    const { worker } = await pids();
    const client = createClient({ env, project });
    const run = async (file) => (await client.start(file)).wait();
    const file = define('memory', lane(times(5, () => 'sleep 1')));
    const peakDuring = async (pid, work) => {
      const samples = [];
      const timer = setInterval(() => samples.push(megabytesOf(pid)), 250);
      await Promise.all(times(50, work));
      clearInterval(timer);
      return Math.max(...samples);
    };
    const ours = await peakDuring(worker, () => run(file));
    const theirs = await peakDuring(baselinePid(), () => baseline([times(5, () => 'sleep 1')]));

    const quick = define('quick', lane(trivial(1)));
    const levels = [];
    for (let batch = 0; batch < 100; batch++) {
      await Promise.all(times(10, () => run(quick)));
      levels.push(megabytesOf(worker));
    }
    await client.close();
    return [
      limitRow('Worker memory, peak with 50 runs going', [ours], 300, 'MB', `${Math.round(theirs)} MB`),
      ratioRow(
        'Worker memory, runs 801 to 1,000 against 201 to 400',
        levels.slice(80),
        levels.slice(20, 40),
        1.1,
        'MB',
      ),
    ];
  },

  async recovery() {
    const tick = 'echo ${{ loop.iteration }} > tick.new; mv tick.new tick; sleep 0.05';
    await penstock(
      'run',
      define('ticks', [{ id: 'tick', loop: { bash: tick, until: 'END', max_iterations: 1000 } }]),
      '--id',
      'ticks',
      '-d',
    );
    const samples = { worker: [], server: [] };
    for (let round = 0; round < 10; round++) {
      for (const part of ['worker', 'server']) {
        await sleep(300 + 37 * round);
        process.kill((await pids())[part], 'SIGKILL');
        // The next iteration may have been on its way already, so the one after it is the proof.
        const awaited = numberIn('tick') + 2;
        samples[part].push(await seconds(() => until(() => numberIn('tick') >= awaited)));
      }
    }
    await penstock('cancel', 'ticks');
    return [
      limitRow('Progress again after a worker kill', samples.worker, 3, 's'),
      limitRow('The same after a server kill', samples.server, 5, 's'),
    ];
  },

  async cancel() {
    const file = define('deaf', [{ id: 'deaf', bash: "trap '' TERM; echo $$ > pid; sleep 600" }]);
    const samples = [];
    for (let round = 0; round < 5; round++) {
      rmSync(join(project, 'pid'), { force: true });
      await penstock('run', file, '--id', 'deaf', '-d');
      await until(() => numberIn('pid'));
      const cancelled = penstock('cancel', 'deaf');
      samples.push(await seconds(() => until(() => !identify(numberIn('pid')))));
      await cancelled;
    }
    return [limitRow('`cancel` until a step that ignores SIGTERM is gone', samples, 3, 's')];
  },
};
