import { createSandbox, eventually, isAlive } from '../support/index.ts';
import { copyOfBuild, ensureFrom, pidsOf } from './helpers.ts';

const PIPE = `
name: held
nodes:
  - id: first
    bash: echo first >> effects; until [ -e go ]; do sleep 0.05; done
  - id: second
    depends_on: [first]
    bash: echo second >> effects
`;

let box;
beforeAll(async () => {
  box = await createSandbox();
});
afterAll(() => box.dispose());

async function startHeldRun(id) {
  const project = await box.newProject();
  project.write({ 'held.yaml': PIPE });
  expect(await project.penstock(['run', 'held.yaml', '--id', id, '--detach'])).toMatchObject({ code: 0 });
  await eventually(() => project.exists('effects'));
  return project;
}

async function expectToFinishOnce(project, id) {
  project.write({ go: '' });
  expect((await project.penstock(['wait', id, '--json'])).json).toMatchObject({ status: 'completed' });
  expect(project.read('effects')).toBe('first\nsecond\n');
}

test('`engine down` keeps an open run, which goes on at the next start and repeats nothing', async () => {
  const project = await startHeldRun('down');
  const pids = await pidsOf(box);
  expect((await box.penstock(['engine', 'down', '--json'])).json.running).toBe(false);
  expect(Object.values(pids).map(isAlive)).toEqual([false, false, false]);
  await expectToFinishOnce(project, 'down');
});

test('a newer build replaces the worker under a running step, and repeats nothing', async () => {
  const project = await startHeldRun('upgrade');
  const { worker } = await pidsOf(box);
  expect(await ensureFrom(box, copyOfBuild(box, 'newer', 1000))).toMatchObject({ code: 0 });
  expect(isAlive(worker)).toBe(false);
  await expectToFinishOnce(project, 'upgrade');
});
