import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { engineStatus } from '../../src/host/engine/index.ts';
import { createSandbox, eventually } from '../support/index.ts';
import {
  folderOf,
  historiesOf,
  mark,
  offer,
  sharedEngine,
  textOfHistory,
  waitFor,
  withClient,
} from '../support/pipes.ts';

const { project } = sharedEngine();
const MB = 1024 * 1024;
const memoryOf = (pid) =>
  1024 * Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)], { env: { PATH: '/bin:/usr/bin' } }));

test('100 MB pass from one node to the next intact, without passing through the worker', async () => {
  const box = await project({
    name: 'large',
    nodes: [
      {
        id: 'make',
        bash: `${mark('ready')}; ${waitFor('go')}; { seq 1 20000000 | head -c ${100 * MB}; printf 'é\\n\\n'; } | tee original`,
      },
      { id: 'by-value', bash: `printf '%s\\n' "\${{ nodes.make.output }}" | cmp - original` },
      { id: 'by-file', bash: 'cmp ${{ nodes.make.file }} original' },
    ],
    outputs: { all: '${{ nodes.make.output }}' },
  });
  await box.detach();
  await box.reached('ready');
  const { worker } = (await engineStatus(box.env)).pids;
  const samples = [memoryOf(worker)];
  const sampler = setInterval(() => samples.push(memoryOf(worker)), 50);
  box.write({ go: '' });
  const { json } = await box.wait().finally(() => clearInterval(sampler));

  expect(json).toMatchObject({ status: 'completed', outputs: { all: { truncated: true, bytes: 100 * MB + 4 } } });
  expect(json.nodes.make).toMatchObject({ truncated: true, output: expect.stringMatching(/^1\n2\n3\n/) });
  expect(Math.max(...samples) - samples[0]).toBeLessThan(100 * MB);
  expect(textOfHistory(await historiesOf(box, 'large')).length).toBeLessThan(100_000);
});

test('a condition reads a field of 5 MB of JSON, and bytes that are not UTF-8 stay as they are', async () => {
  const box = await project({
    name: 'odd',
    nodes: [
      { id: 'json', bash: `node -e 'console.log(JSON.stringify({ pad: "x".repeat(${5 * MB}), go: "yes" }))'` },
      { id: 'yes', when: "nodes.json.output.go == 'yes'", bash: 'true' },
      { id: 'no', when: "nodes.json.output.go == 'no'", bash: 'true' },
      { id: 'latin', bash: `printf 'caf\\351 \\377'` },
      { id: 'binary', bash: `printf 'a\\000\\376'` },
      { id: 'copy', bash: 'printf %s ${{ nodes.latin.output }} > copy; cat ${{ nodes.binary.file }} >> copy' },
      { id: 'nul', bash: 'echo ${{ nodes.binary.output }}' },
    ],
  });
  const { nodes } = (await box.run()).json;
  expect(nodes).toMatchObject({
    yes: { status: 'completed' },
    no: { status: 'skipped' },
    nul: { error: expect.stringContaining('NUL') },
  });
  expect(readFileSync(join(box.project, 'copy'), 'latin1')).toBe('caf\xe9 \xffa\0\xfe');
});

test('limits that only a run can reach are refused by name', async () => {
  const box = await project({
    name: 'limits',
    nodes: [
      { id: 'flood', bash: 'yes' },
      { id: 'list', bash: 'echo "[$(seq -s, 10001)]"' },
      { id: 'each', for_each: '${{ nodes.list.output }}', bash: 'true' },
      { id: 'cycle', nodes: [{ id: 'again', bash: 'true', next: 'again', max_visits: 3 }] },
      { id: 'wide', bash: 'seq 1 900000' },
      { id: 'env', env: { WIDE: '${{ nodes.wide.output }}' }, bash: 'true' },
    ],
  });
  const { nodes } = (await box.run()).json;
  expect(nodes.flood.error).toContain('limit of 256 MB');
  expect(nodes.each.error).toContain('10001 items, over the limit of 10000');
  expect(nodes.again.error).toContain('limit of 3 visits');
  expect(nodes.env.error).toContain('too large for the environment');
});

async function expectShortHistories(box) {
  const lengths = (await historiesOf(box, box.name)).map(({ events }) => events.length);
  expect(lengths.length).toBeGreaterThan(1);
  const { memo } = await withClient(box, ({ workflow }) => workflow.getHandle(box.name).describe());
  expect(folderOf(box, box.name)).toContain(memo.penstock.key);
  expect(Math.max(...lengths)).toBeLessThan(10_000);
}

test.concurrent('a loop of 1,000 iterations continues-as-new while one node runs and another waits', async () => {
  const box = await project({
    name: 'long-loop',
    nodes: [
      {
        id: 'loop',
        loop: {
          bash: 'echo ${{ loop.iteration }} >> ran',
          until: '${{ loop.iteration == 1000 }}',
          max_iterations: 1000,
        },
      },
      { id: 'release', depends_on: ['loop'], bash: 'touch go' },
      { id: 'beside', bash: 'echo $$ >> beside; until [ -e go ]; do sleep 1; done' },
      { id: 'ask', approval: 'Well?' },
    ],
  });
  await box.detach();
  await eventually(() => box.exists('go'), { timeoutMs: 480_000, everyMs: 500 });
  await box.penstock(['approve', box.name]);
  expect((await box.wait()).json).toMatchObject({ status: 'completed', order: ['loop', 'beside', 'ask', 'release'] });
  expect(box.ran()).toEqual(Array.from({ length: 1000 }, (_, at) => String(at + 1)));
  expect(box.read('beside')).toMatch(/^\d+\n$/);
  await expectShortHistories(box);
}, 540_000);

test.concurrent('a pipe of 2,000 nodes runs each of them once', async () => {
  const ids = Array.from({ length: 2000 }, (_, at) => `n${at}`);
  const nodes = ids.map((id, at) => ({ id, depends_on: at < 40 ? [] : [ids[at - 40]], bash: `${mark(id)}; seq 100` }));
  const box = await project({ name: 'wide-pipe', nodes });
  const { json } = await box.run();
  expect([json.status, json.order.length, json.nodes.n1999.output.length]).toEqual(['completed', 2000, 291]);
  expect(box.ran().sort()).toEqual(ids.sort());
  await expectShortHistories(box);
}, 540_000);

const canMount = spawnSync('unshare', ['--mount', 'true'], { env: { PATH: '/bin:/usr/bin' } }).status === 0;

(canMount || process.env.CI === 'true' ? test : test.skip)(
  'a full disk fails the node with that cause, and the run can be retried (needs the right to mount)',
  async () => {
    const engine = await createSandbox();
    const disk = join(engine.home, 'runs');
    mkdirSync(disk, { recursive: true, mode: 0o700 });
    const mounted = await engine.exec('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', disk]);
    try {
      expect(mounted.stderr).toBe('');
      const box = await offer(engine, {
        name: 'full',
        nodes: [
          { id: 'first', bash: `${mark('first')}; echo kept` },
          { id: 'fill', depends_on: ['first'], bash: `head -c ${8 * MB} /dev/zero; true` },
          { id: 'last', depends_on: ['fill'], bash: 'echo ${{ nodes.first.output }}' },
        ],
      });
      const { code, json } = await box.run();
      expect([code, json.nodes.fill.error, json.nodes.last.status]).toEqual([
        1,
        expect.stringContaining('The disk is full'),
        'blocked',
      ]);

      await engine.exec('mount', ['-o', 'remount,size=64m', disk]);
      await eventually(async () => expect((await box.retry()).json.nodes.last.output).toBe('kept'));
      expect(box.ran()).toEqual(['first']);
    } finally {
      await engine.killEverything();
      await engine.exec('umount', [disk]);
      await engine.dispose();
    }
  },
);
