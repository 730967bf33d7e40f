// What the command line does before any server is involved.

import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../src/host/programs.ts';
import { registerProject } from '../../src/host/projects.ts';
import { openStateFolder } from '../../src/host/state-folder.ts';
import { deleteTrigger, writeTrigger } from '../../src/host/triggers.ts';
import { createSandbox } from '../support/sandbox.ts';

const GOOD = `name: good
description: "Says \\e[31mhello"
inputs:
  who: { type: string, required: true }
  times: { type: integer, default: 1 }
nodes:
  - { id: greet, bash: 'echo \${{ inputs.who }}' }
  - { id: think, prompt: Think., depends_on: [greet] }
outputs:
  text: \${{ nodes.greet.output }}
`;

let sandbox;
beforeAll(async () => {
  sandbox = await createSandbox();
  sandbox.write({
    'definitions/good.yaml': GOOD,
    'drafts/deep/bad.yaml': 'name: bad\nnodes:\n  - { id: a, bash: "true", depends_on: [b] }\n',
    'drafts/settings.yaml': 'colour: blue\n',
    'list.json': '[1]',
    'broken.yaml': 'who: [',
    'replies.yaml': 'thinc: [ok]\nthink: [{txt: ok}, 4]\n"*": ok\n',
    'modules.cjs': "process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')));",
  });
});
afterAll(() => sandbox.dispose());

test.each([[['--help']], [['run', '--help']], [['validate', 'good']], [['list']]])(
  '%j does not load Temporal',
  async (args) => {
    const { code, stderr } = await sandbox.exec(process.execPath, [
      '-r',
      './modules.cjs',
      builtFile('cli/main.js'),
      ...args,
    ]);
    expect(code).toBe(0);
    expect(stderr).toContain('commander');
    expect(stderr).not.toContain('@temporalio');
  },
);

test.each([
  [['rnu'], /Did you mean run/],
  [['run'], /missing required argument 'pipe'/],
  [['run', 'goood'], /Did you mean "good"/],
  [['run', 'drafts/deep/bad.yaml'], /bad\.yaml:3:/],
  [
    ['run', 'good', '-i', 'times=x', '-i', 'whom=x'],
    /no input "whom"[\s\S]*"who" is required[\s\S]*"times" must be an integer/,
  ],
  [['run', 'good', '--input', 'who'], /NAME=VALUE/],
  [['run', 'good', '--inputs', 'list.json'], /must map the names of inputs/],
  [['run', 'good', '--inputs', 'broken.yaml'], /broken\.yaml:1:/],
  [['run', 'good', '--inputs', 'absent.json'], /absent\.json/],
  [['run', 'good', '-i', 'who=x', '--max-parallel', '501'], /from 1 to 500/],
  [['run', 'good', '-i', 'who=x', '--budget-time', 'soon'], /must be a duration/],
  [['run', 'good', '-i', 'who=x', '--id', ''], /1 to 255 bytes/],
  [
    ['run', 'good', '-i', 'who=x', '--replies', 'replies.yaml'],
    /Did you mean "think"[\s\S]*Did you mean "text"[\s\S]*Reply 2 for "think" must be text[\s\S]*"\*" must be a list/,
  ],
])('%j is refused before the engine starts', async (args, message) => {
  const { code, stdout, stderr } = await sandbox.penstock(args);
  expect(stderr).toMatch(message);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(sandbox.exists(`${sandbox.home}/engine`)).toBe(false);
});

test('validate counts what a valid pipe has', async () => {
  expect(await sandbox.penstock(['validate', 'good'])).toMatchObject({
    code: 0,
    stdout: '✓ definitions/good.yaml is a valid native pipe: 2 steps, 2 inputs, 1 output\n',
  });
});

test('validate --no-resolve does not look for the files that a pipe names', async () => {
  sandbox.write({ 'aside/lacking.yaml': 'name: lacking\nnodes: [{ id: a, command: absent }]' });
  expect((await sandbox.penstock(['validate', 'aside/lacking.yaml'])).code).toBe(1);
  expect((await sandbox.penstock(['validate', 'aside/lacking.yaml', '--no-resolve'])).code).toBe(0);
});

test('validate takes files, folders and names in one pass, each file once', async () => {
  const { code, json } = await sandbox.penstock([
    'validate',
    '--json',
    'drafts',
    'good',
    'definitions/good.yaml',
    'no.yaml',
  ]);
  expect(code).toBe(1);
  expect(json.files).toMatchObject([
    { path: 'drafts/deep/bad.yaml', format: 'native', valid: false, diagnostics: [{ severity: 'error', line: 3 }] },
    { path: 'definitions/good.yaml', valid: true, diagnostics: [], steps: 2 },
    { path: 'no.yaml', valid: false, diagnostics: [{ code: 'not-found' }] },
  ]);
});

test('list shows the pipes on offer, as plain text', async () => {
  const { stdout } = await sandbox.penstock(['list']);
  expect(stdout.split('\n')[1]).toBe('good  native  definitions/good.yaml  Says hello');
});

test('engine status does not start the engine', async () => {
  expect((await sandbox.penstock(['engine', 'status', '--json'])).json).toMatchObject({
    running: false,
    address: sandbox.address,
    pids: { supervisor: null, server: null, worker: null },
  });
});

test('engine forget withdraws a project that has no triggers, also one that is gone', async () => {
  const state = openStateFolder(sandbox.home);
  const [here, drafts, gone] = ['.', 'drafts', 'gone'].map((name) => join(sandbox.project, name));
  mkdirSync(gone);
  for (const folder of [here, drafts, gone]) await registerProject(state, { folder, env: { TOKEN: 'hush' } });
  rmSync(gone, { recursive: true });
  await writeTrigger(state, { name: 'nightly', project: drafts });
  const engine = (...args) => sandbox.penstock(['engine', ...args]);

  const { stdout } = await engine('status');
  expect(stdout).toContain(`Registered projects:\n  ${here}\n  ${drafts}\n`);
  expect(stdout).not.toContain('hush');
  expect((await engine('forget', '--json')).json).toEqual({ project: here, forgotten: true });
  expect(await engine('forget')).toMatchObject({ code: 2, stderr: expect.stringContaining('is not registered') });
  expect(await engine('forget', 'drafts')).toMatchObject({ code: 2, stderr: expect.stringContaining('nightly') });
  expect(await engine('forget', 'gone')).toMatchObject({ code: 0 });
  expect((await engine('status', '--json')).json).toMatchObject({ running: false, projects: [drafts] });
  expect(readdirSync(join(state.path, 'projects'))).toHaveLength(1);
  deleteTrigger(state, 'nightly');
});

test('settings in a guessed encoding get a warning before a run', async () => {
  const settings = join(sandbox.home, 'settings.yaml');
  sandbox.write({ [settings]: Buffer.from('model: Zoë', 'latin1') });
  // It lacks an input, so it gets no further than that.
  const { stderr } = await sandbox.penstock(['run', 'good']);
  rmSync(settings);
  expect(stderr).toContain(`${settings}: The file is not UTF-8`);
});

test('a Temporal that cannot be reached is named, with what to check', async () => {
  const { code, stderr } = await sandbox.penstock(['status'], { env: { TEMPORAL_ADDRESS: sandbox.address } });
  expect(stderr).toMatch(new RegExp(`Cannot use Temporal at ${sandbox.address}[\\s\\S]*TEMPORAL_ADDRESS`));
  expect(code).toBe(2);
});
