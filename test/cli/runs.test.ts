// The commands against the real engine. The tests share it, and each has its own run ids and files.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSandbox, eventually, isAlive } from '../support/sandbox.ts';

const untilFile = (name: string) => `until [ -e ${name} ]; do sleep 0.1; done`;
const pipe = (name, nodes, more = {}) => ({ [`definitions/${name}.yaml`]: JSON.stringify({ name, nodes, ...more }) });

let sandbox;
beforeAll(async () => {
  sandbox = await createSandbox();
  await sandbox.penstock(['engine', 'up']);
});
afterAll(() => sandbox.dispose());

const statusOf = async (id) => (await sandbox.penstock(['status', id, '--json'])).json;
const printed = (child, stream, text) => eventually(() => expect(child.output[stream]).toContain(text));

test.concurrent('run puts the result on stdout and progress on stderr, and an id can be used again', async () => {
  const inputs = { who: { type: 'string' }, times: { type: 'integer' } };
  const nodes = [
    { id: 'greet', bash: 'printf "\\033[31m%s" "${{ inputs.who }}"' },
    { id: 'think', prompt: 'Think about ${{ nodes.greet.output }}' },
    { id: 'last', bash: 'echo "${{ nodes.greet.output }} ${{ inputs.times }} ${{ nodes.think.output }}"' },
  ];
  sandbox.write({
    ...pipe('greet', nodes, { inputs }),
    'in.yaml': 'who: file\ntimes: 2',
    'replies.json': '{"*": ["hm"]}',
  });
  const args = ['run', 'greet', '--inputs', 'in.yaml', '--replies', 'replies.json', '--id', 'a run/é'];

  const first = await sandbox.penstock([...args, '--input', 'who=a=b']);
  expect(first).toMatchObject({ code: 0, stdout: 'a=b 2 hm\n' });
  expect(first.stderr).toContain(`:${sandbox.port + 1000}/namespaces/default/workflows/a%20run%2F%C3%A9`);
  expect(first.stderr).toMatch(/✓ greet completed[\s\S]*✓ last completed[\s\S]*completed in .* \(scripted replies\)/);

  const { json } = await sandbox.penstock([...args, '--json']);
  expect(json).toMatchObject({ run: 'a run/é', pipe: 'greet', status: 'completed', order: ['greet', 'think', 'last'] });
  expect(json.nodes.greet).toMatchObject({ status: 'completed', output: '\x1b[31mfile', error: null });
  expect(await statusOf('a run/é')).toEqual(json);
  const { runs } = (await sandbox.penstock(['status', '--json'])).json;
  expect(runs.filter(({ run }) => run === 'a run/é')).toMatchObject([{ pipe: 'greet', status: 'completed' }]);
});

test.concurrent('a failure shows its node and cause, and retry repeats only what did not finish', async () => {
  sandbox.write(
    pipe('flaky', [
      { id: 'once', bash: 'echo x >> once.count' },
      { id: 'fragile', depends_on: ['once'], bash: '[ -n "$MENDED" ] || { echo "disk on fire" >&2; exit 3; }' },
      { id: 'after', depends_on: ['fragile'], bash: 'echo done' },
    ]),
  );
  const failed = await sandbox.penstock(['run', 'flaky', '--id', 'flaky']);
  expect(failed).toMatchObject({ code: 1, stdout: '' });
  expect(failed.stderr).toMatch(
    /after blocked[\s\S]*Node "fragile" failed: .*3[\s\S]*disk on fire[\s\S]*penstock retry flaky/,
  );
  expect(await sandbox.penstock(['retry', 'flaky', '--from', 'onec'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "once"?'),
  });

  const retried = await sandbox.penstock(['retry', 'flaky'], { env: { MENDED: '1' } });
  expect(retried).toMatchObject({ code: 0, stdout: 'done\n' });
  expect(retried.stderr).toMatch(/To run again:\n {2}fragile .*\n {2}after .*\nRun flaky/);
  expect(sandbox.read('once.count')).toBe('x\n');
  expect((await sandbox.penstock(['logs', 'flaky'])).stdout).toBe('fragile | disk on fire\nafter | done\n');
  expect(await sandbox.penstock(['retry', 'flaky'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('completed'),
  });
});

test.concurrent('a last output that is too large for a report is printed whole', async () => {
  sandbox.write(pipe('large', [{ id: 'count', bash: 'seq 400000' }]));
  const { code, stdout } = await sandbox.penstock(['run', 'large']);
  const lines = stdout.split('\n');
  expect([code, lines.length, lines.at(-2)]).toEqual([0, 400_001, '400000']);
});

test.concurrent('Ctrl-C cancels the run and ends its step', async () => {
  sandbox.write(pipe('slow', [{ id: 'nap', bash: 'echo $$ > nap.pid; sleep 100' }]));
  const run = sandbox.spawn(['run', 'slow', '--json']);
  await printed(run, 'stderr', 'nap running');
  const pid = await eventually(() => Number(sandbox.read('nap.pid')) || false);
  run.kill('SIGINT');
  expect(await run.done).toMatchObject({ code: 130, json: { status: 'cancelled' } });
  expect(isAlive(pid)).toBe(false);
});

test.concurrent('a run outlives its terminal and an interrupted wait, and cancel ends it', async () => {
  sandbox.write(pipe('lasting', [{ id: 'nap', bash: 'sleep 100' }]));
  const run = sandbox.spawn(['run', 'lasting', '--id', 'lasting']);
  await printed(run, 'stderr', 'nap running');
  run.kill('SIGHUP');
  await run.done;

  const [leaving, staying] = [sandbox.spawn(['wait', 'lasting']), sandbox.spawn(['wait', 'lasting'])];
  await printed(leaving, 'stderr', 'nap running');
  leaving.kill('SIGINT');
  expect((await leaving.done).code).toBe(130);
  expect(await sandbox.penstock(['run', 'lasting', '--id', 'lasting'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('is still open'),
  });

  expect(await sandbox.penstock(['cancel', 'lasting', '--json'])).toMatchObject({
    code: 0,
    json: { status: 'cancelled' },
  });
  expect((await staying.done).code).toBe(1);
});

test.concurrent('logs follows a run, masking a secret that arrives in halves', async () => {
  const bash = `printf 'start %s' "\${WORD:0:4}"; ${untilFile('go-on')}; printf '%s \\033[1mend\\377\\n' "\${WORD:4}"`;
  sandbox.write(pipe('chatty', [{ id: 'talk', bash }], { secrets: ['WORD'] }));
  const started = await sandbox.penstock(['run', 'chatty', '--detach'], { env: { WORD: 'swordfish' } });
  expect(started.stdout).toMatch(/^chatty-[0-9a-f]{8}\n$/);
  const id = started.stdout.trim();

  const following = sandbox.spawn(['logs', id, '-f']);
  await printed(following, 'stdout', 'talk | start');
  sandbox.write({ 'go-on': '' });
  expect(await following.done).toMatchObject({ code: 0, stdout: 'talk | start *** end\ufffd\n' });
  expect((await sandbox.penstock(['logs', id, 'talk', '--raw'])).stdout).toBe('start *** \x1b[1mend\ufffd\n');
  expect(await sandbox.penstock(['logs', id, 'tlak'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"talk"'),
  });
});

test.concurrent("another machine starts by name, answers and waits, with none of the run's files", async () => {
  const nodes = [
    { id: 'ship', approval: 'Ship ${{ inputs.what }}?' },
    { id: 'tell', bash: 'echo "${{ nodes.ship.output }}"' },
  ];
  sandbox.write(
    pipe('shipping', nodes, { inputs: { what: { type: 'string' } }, outputs: { said: '${{ nodes.tell.output }}' } }),
  );
  const elsewhere = {
    cwd: sandbox.root,
    env: { TEMPORAL_ADDRESS: sandbox.address, PENSTOCK_HOME: join(sandbox.root, 'other') },
  };
  const remote = (...args) => sandbox.penstock(args, elsewhere);

  const run = sandbox.spawn(['run', 'shipping', '-i', 'what=v2', '--id', 'far'], elsewhere);
  await printed(run, 'stderr', 'Ship v2?\n  penstock approve far --node ship\n');
  expect((await remote('status', 'far', '--json')).json).toMatchObject({
    status: 'waiting',
    approvals: [{ node: 'ship' }],
  });
  expect((await remote('approve', 'far', '-m', 'with care', '--json')).json).toMatchObject({
    node: 'ship',
    delivered: true,
  });
  expect(await run.done).toMatchObject({ code: 0, stdout: 'with care\n' });

  for (const [args, message] of [
    [['reject', 'far'], 'has ended'],
    [['logs', 'far'], 'on the machine that ran it'],
    [['run', 'shipping', '--model', 'x'], 'For --model, run `penstock worker` here'],
    [['run', 'shiping'], 'Did you mean "shipping"'],
  ]) {
    expect(await remote(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
});

test.concurrent('a namespace that does not exist is named', async () => {
  const env = { TEMPORAL_ADDRESS: sandbox.address, TEMPORAL_NAMESPACE: 'elsewhere' };
  expect(await sandbox.penstock(['wait', 'any'], { env })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('has no namespace "elsewhere"'),
  });
});

test.concurrent('what only a worker can refuse is a refusal, even when detached', async () => {
  sandbox.write(pipe('homeless', [{ id: 'say', bash: 'echo' }], { workspace: 'worktree' }));
  expect(await sandbox.penstock(['run', 'homeless', '--detach'])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('repository'),
  });
});

test.concurrent('the repository report needs no model, and its gate stops it outside a repository', async () => {
  const repository = await sandbox.newProject();
  repository.write({ 'src/a b.py': `# ${'TO'}DO: more\nprint()\n`, 'replies.yaml': 'summary: [Small.]' });
  const run = (...args) => repository.penstock(['run', join(sandbox.root, 'repo-report.yaml'), ...args]);
  copyFileSync(new URL('../../definitions/repo-report.yaml', import.meta.url), join(sandbox.root, 'repo-report.yaml'));
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining('is not in a git repository') });

  repository.gitInit();
  const { code, stdout } = await run();
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /Commits: 1,[\s\S]* 2 {2}\.py \(1\)[\s\S]* 1 {2}Test\n[\s\S]*in the code\n\n +1 {2}src\/a b\.py\n$/,
  );
  expect((await run('-i', 'summarize=true', '--replies', 'replies.yaml')).stdout).toBe(
    `${stdout}\n## Summary\n\nSmall.\n`,
  );
});
