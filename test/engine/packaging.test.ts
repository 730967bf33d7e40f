import { existsSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot } from '../../scripts/project.mjs';
import { createSandbox } from '../support/index.ts';
import { freshClone, GREETING_PIPE, lendNpm, succeeds } from './installing.ts';

const INSTALL_TIMEOUT_MS = 400_000;

const PROGRAM = `
import { type LoadResult, load } from 'penstock';
import { createClient, type RunReport } from 'penstock/client';
import { createWorker } from 'penstock/worker';

const loaded: LoadResult = await load('greet.yaml');
const client = createClient();
const report: RunReport = await (await client.start('greet.yaml')).wait();
await client.close();
console.log(JSON.stringify([loaded.pipe?.name, report.outputs, createWorker.name]));

// @ts-expect-error This line compiles only if the types are missing.
export const wrong: number = report.status;
`;

let box;
let env;
let clone;
let user;
beforeAll(async () => {
  box = await createSandbox();
  env = lendNpm(box);
  clone = await freshClone(box);
  user = await box.newProject();
});
afterAll(() => box.dispose());

/** Installs into a project of its own, and uses the command and the library there. Dependencies stay for the next time. */
async function expectToWork(source) {
  for (const path of ['node_modules/penstock', 'package-lock.json'])
    rmSync(join(user.project, path), { recursive: true, force: true });
  user.write({ 'package.json': '{"type":"module"}', 'greet.yaml': GREETING_PIPE, 'program.ts': PROGRAM });
  await succeeds(user.exec('npm', ['install', source], { env }));
  expect(existsSync(join(user.project, 'node_modules/penstock/src'))).toBe(false);

  await box.killEverything();
  const run = await succeeds(
    user.exec(join(user.project, 'node_modules/.bin/penstock'), ['run', 'greet.yaml', '--json']),
  );
  expect(run.json).toMatchObject({ status: 'completed', outputs: { said: 'hello' } });

  const compile = ['--strict', '--module', 'nodenext', '--target', 'es2022', 'program.ts'];
  await succeeds(user.exec(inRoot('node_modules/.bin/tsc'), compile));
  expect((await succeeds(user.exec('node', ['program.js']))).json).toEqual([
    'greet',
    { said: 'hello' },
    'createWorker',
  ]);
}

test(
  '`npm start` sets up a fresh clone and runs its pipe, calls a model only if asked, and builds again only after a change',
  async () => {
    const start = (...args) => succeeds(clone.exec('npm', ['start', '--silent', '--', '--json', ...args], { env }));
    const builtAt = () => statSync(join(clone.project, 'dist/build.json')).mtimeMs;
    expect((await start()).json).toMatchObject({ status: 'completed', nodes: { summary: { status: 'skipped' } } });
    const first = builtAt();

    box.write({ 'replies.json': '{"*": ["A summary."]}' });
    const second = await start('--model', 'sonnet', '--replies', join(box.project, 'replies.json'));
    expect(second.json.outputs.report).toContain('A summary.');
    expect(second.stderr).not.toMatch(/Installing|Building/);
    expect(builtAt()).toBe(first);

    clone.write({ 'src/pipe/added.ts': 'export const wrong: number = "text";\n' });
    const stale = await clone.exec('npm', ['start'], { env });
    clone.git('clean', '--force', 'src');
    expect(stale.code).not.toBe(0);
    expect(stale.stderr).toMatch(/Building\n.*added.ts/);
    expect(builtAt()).toBe(first);
  },
  INSTALL_TIMEOUT_MS,
);

test(
  'installed from `npm pack`, the command and the typed library work',
  async () => {
    await succeeds(clone.exec('node', ['scripts/set-up.mjs'], { env }));
    const { stdout } = await succeeds(clone.exec('npm', ['pack', '--silent'], { env }));
    await expectToWork(join(clone.project, stdout.trim().split('\n').at(-1)));
  },
  INSTALL_TIMEOUT_MS,
);

test('installed from a git URL, they work too', () => expectToWork(`git+file://${clone.project}`), INSTALL_TIMEOUT_MS);
