import { eventually } from '../support/index.ts';
import { mark, sharedEngine, statusesOf, waitFor } from '../support/pipes.ts';

const { project } = sharedEngine();
const node = (id, fields = {}, then = '') => ({ id, bash: `${mark(id)}; ${then || `echo ${id}`}`, ...fields });

/** What a command made run, in the order of the alphabet. */
async function ranDuring(box, command) {
  const before = box.ran().length;
  const result = await command();
  return { ...result, ran: box.ran().slice(before).sort().join(' ') };
}

test.concurrent('reruns what failed, what was edited and what depends on those, and says why', async () => {
  const nodes = [
    node('kept'),
    node('edited'),
    node('follower', { depends_on: ['edited'] }),
    node('broken', { depends_on: ['kept'] }, '[ -e mended ]'),
    node('last', { depends_on: ['broken'] }, 'echo ${{ nodes.kept.output }} $WHO'),
  ];
  const box = await project({ name: 'mend', nodes });
  expect((await box.run()).code).toBe(1);

  box.write({ mended: '' });
  box.edit({ nodes: [{ ...nodes[0], timeout: '9m' }, node('edited', {}, 'echo anew'), ...nodes.slice(2)] });
  const { code, json, ran, stderr } = await ranDuring(box, () => box.retry([], { env: { WHO: 'retrier' } }));
  expect([code, ran]).toEqual([0, 'broken edited follower last']);
  expect(json.nodes).toMatchObject({ kept: { kept: true }, last: { output: 'kept retrier' } });
  expect(stderr).toMatch(/edited.*edited\n.*follower.*depends on edited\n.*broken.*failed\n.*last.*depends on broken/);

  expect((await ranDuring(box, () => box.run())).ran).toBe('broken edited follower kept last');
});

test.concurrent('--from reruns a node that had completed, and that is not forgotten by the next retry', async () => {
  const box = await project({
    name: 'from',
    nodes: [
      node('a'),
      node('b', { depends_on: ['a'] }, '[ ! -e break-b ]'),
      node('c', { depends_on: ['b'] }),
      node('bad', {}, 'false'),
    ],
  });
  await box.run();
  expect((await box.retry(['--from', 'aa'])).stderr).toContain('Did you mean "a"?');
  box.write({ 'break-b': '' });
  expect((await ranDuring(box, () => box.retry(['--from', 'a']))).ran).toBe('a b bad');
  await box.exec('rm', ['break-b']);
  expect((await ranDuring(box, () => box.retry())).ran).toBe('b bad c');
});

test.concurrent('keeps finished iterations, items, visits and answers', async () => {
  const unless = (value, bad) => `echo ${value} >> ran; [ ${value} != ${bad} ] || [ -e mended ]`;
  const box = await project({
    name: 'parts',
    nodes: [
      {
        id: 'loop',
        loop: {
          bash: unless('loop${{ loop.iteration }}', 'loop2'),
          until: '${{ loop.iteration == 3 }}',
          max_iterations: 3,
        },
      },
      { id: 'each', for_each: [1, 2, 3], max_parallel: 3, bash: unless('item${{ item }}', 'item2') },
      { id: 'walk', nodes: [node('first', { next: 'second' }), { id: 'second', bash: unless('second', 'second') }] },
      { id: 'ask', approval: 'Go on?' },
    ],
  });
  await box.detach();
  await eventually(async () => (await box.status()).status === 'waiting');
  await box.penstock(['approve', 'parts', '--comment', 'fine']);
  expect((await box.wait()).code).toBe(1);

  box.write({ mended: '' });
  const { json, ran } = await ranDuring(box, () => box.retry());
  expect([json.status, ran, json.nodes.ask.output]).toEqual(['completed', 'item2 loop2 loop3 second', 'fine']);
});

test.concurrent('goes on past a cap that was raised', async () => {
  const loop = (cap) => [
    {
      id: 'loop',
      loop: { bash: 'echo ${{ loop.iteration }} >> ran', until: '${{ loop.iteration == 3 }}', max_iterations: cap },
    },
  ];
  const box = await project({ name: 'cap', nodes: loop(2) });
  await box.run();
  box.edit({ nodes: loop(5) });
  expect((await box.retry()).code).toBe(0);
  expect(box.ran()).toEqual(['1', '2', '3']);
});

test.concurrent('asks a gate again before it repeats the work behind it', async () => {
  const box = await project({ name: 'gated', nodes: [node('work', { gate: { bash: '[ -e signed ]' } })] });
  await box.run();
  expect((await ranDuring(box, () => box.retry())).ran).toBe('work');
  box.write({ signed: '' });
  expect(await ranDuring(box, () => box.retry())).toMatchObject({
    code: 0,
    ran: '',
    json: { nodes: { work: { output: 'work' } } },
  });
});

test.concurrent('continues a cancelled run in the same worktree', async () => {
  const box = await project({
    name: 'resumed',
    workspace: 'worktree',
    nodes: [
      { id: 'make', bash: 'echo $RANDOM$RANDOM | tee token' },
      {
        id: 'use',
        depends_on: ['make'],
        bash: `(cd \${{ run.project }}; ${mark('use')}; ${waitFor('go')}); cat token`,
      },
    ],
  });
  box.gitInit();
  await box.detach();
  await box.reached('use');
  expect((await box.retry()).code).toBe(2);
  await box.penstock(['cancel', 'resumed']);
  const { nodes } = await box.status();
  box.write({ go: '' });
  const { json } = await box.retry();
  expect(statusesOf(json)).toEqual({ make: 'completed', use: 'completed' });
  expect(json.nodes.use.output).toBe(nodes.make.output);
});

test.concurrent('does not go back to failures that the run had got past', async () => {
  const secondTime = (id) => `[ -e ${id}.tried ] || { touch ${id}.tried; false; }`;
  const routes = [{ when: "nodes.test.status == 'failed'", goto: 'test' }, { goto: 'deploy' }];
  const box = await project({
    name: 'overcome',
    nodes: [
      { id: 'group', retry: 2, nodes: [node('flaky', {}, secondTime('flaky'))] },
      { id: 'each', for_each: [1], on_item_error: 'continue', bash: `${mark('item')}; false` },
      {
        id: 'walk',
        depends_on: ['group', 'each'],
        nodes: [
          node('test', { continue_on_error: true, next: routes }, secondTime('test')),
          node('deploy', {}, '[ -e mended ]'),
        ],
      },
    ],
  });
  expect((await ranDuring(box, () => box.run())).ran).toBe('deploy flaky flaky item test test');
  box.write({ mended: '' });
  expect(await ranDuring(box, () => box.retry())).toMatchObject({ code: 0, ran: 'deploy' });
});
