import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createSandbox, eventually, isAlive } from '../support/index.ts';
import { createReceiver } from '../support/receiver.ts';

let machine;
beforeAll(async () => {
  machine = await createSandbox({ env: { ANTHROPIC_API_KEY: 'not-a-real-key', SHARED: 'from outside' } });
});
afterAll(() => machine.dispose());

async function projectWith(pipe, tests, files = {}) {
  const box = await machine.newProject();
  const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
  box.write({ 'p.yaml': asText({ name: 'p', ...pipe }), 'p.test.yaml': asText(tests), ...files });
  return box;
}

async function casesOf(box) {
  const { json, stderr } = await box.penstock(['test', '--json']);
  expect(json?.files[0].diagnostics ?? stderr).toEqual([]);
  return json.files[0].cases;
}

const PASSED = { passed: true, problems: [], differences: [] };

test.concurrent('init makes a pipe that runs and passes its test, and never overwrites', async () => {
  const box = await machine.newProject();
  const files = ['definitions/grüße.yaml', 'definitions/grüße.test.yaml'];
  expect((await box.penstock(['init', 'grüße', '--json'])).json).toEqual({ pipe: 'grüße', files });
  const link = /\$schema=(.*)/.exec(box.read(files[0]))?.[1] ?? '';
  expect(JSON.parse(readFileSync(fileURLToPath(link), 'utf8')).properties).toHaveProperty('nodes');

  const env = { ANTHROPIC_API_KEY: undefined };
  expect(await box.penstock(['run', 'grüße', 'Ada'], { env })).toMatchObject({ code: 0, stdout: 'Hello, Ada!\n' });
  expect((await box.penstock(['test', 'grüße'])).stdout).toContain('2 cases: 2 passed, 0 failed.');

  box.write({ 'definitions/hello.test.yaml': 'mine' });
  expect(await box.penstock(['init'])).toMatchObject({ code: 2, stderr: expect.stringContaining('is there already') });
  expect([box.read('definitions/hello.test.yaml'), box.exists('definitions/hello.yaml')]).toEqual(['mine', false]);
  expect((await box.penstock(['init', '../out'])).code).toBe(2);
});

test.concurrent('a failing case shows each difference with its line, and keeps its run', async () => {
  const box = await projectWith(
    { nodes: [{ id: 'a', bash: 'printf "one\\ntwo\\nthree"' }], outputs: { n: '${{ len(nodes.a.output) }}' } },
    `expect:
  route: [a, a]
  nodes:
    a: { output: "one\\n2\\nthree" }
  outputs: { n: 12 }
  files: { gone.txt: { lacks: x } }
`,
  );
  const { code, stdout } = await box.penstock(['test']);
  expect(code).toBe(1);
  expect(stdout).toContain(`
      p.test.yaml:2: route
        expected: a → a
             got: a
      p.test.yaml:4: nodes.a.output
        - expected, + got
          one
        - 2
        + two
          three
      p.test.yaml:5: outputs.n
        expected: 12
             got: 13
      p.test.yaml:6: files.gone.txt
        expected: lacks "x"
             got: nothing
`);
  const run = /penstock logs (\S+)/.exec(stdout)?.[1];
  expect((await box.penstock(['logs', run, 'a'])).stdout).toContain('one\ntwo');
  const listed = await box.penstock(['status']);
  expect([listed.code, listed.stdout.includes('penstock-test-')]).toEqual([0, false]);
});

test.concurrent('an unscripted agent or approval fails the case, even if the pipe goes on', async () => {
  const nodes = [
    { id: 'ask', prompt: 'Hello', continue_on_error: true },
    { id: 'sign', approval: 'May I?', depends_on: ['ask'], continue_on_error: true },
  ];
  const [{ passed, problems }] = await casesOf(await projectWith({ nodes }, { expect: { status: 'completed' } }));
  expect(passed).toBe(false);
  expect(problems).toEqual(['ask', 'sign'].map((id) => `"${id}" was reached, but "replies" has none for it.`));
});

test.concurrent('a webhook is sent only when the case asks for that', async () => {
  const receiver = await createReceiver((_, response) => response.end());
  const pipe = {
    inputs: { path: {} },
    nodes: [{ id: 'a', bash: 'true' }],
    hooks: { on_complete: { webhook: `${receiver.url}/\${{ inputs.path }}` } },
  };
  const sent = [{ to: `${receiver.url}/held`, message: { status: 'completed' } }];
  const cases = [
    { name: 'held', inputs: { path: 'held' }, expect: { sent } },
    { name: 'sent', inputs: { path: 'sent' }, send: true },
    { name: 'scripted', inputs: { path: 'scripted' }, send: true, replies: { 'on_complete:1': ['Fine.'] } },
  ];
  try {
    expect(await casesOf(await projectWith(pipe, { cases }))).toMatchObject([PASSED, PASSED, PASSED]);
    expect(receiver.received.map(({ url }) => url)).toEqual(['/sent']);
  } finally {
    await receiver.close();
  }
});

test.concurrent("replies stand in for a gate, a check and a loop's test", async () => {
  const never = 'touch ran; false';
  const nodes = [
    { id: 'a', bash: 'true', gate: { bash: never }, checks: [{ bash: never }], retry: { attempts: 3, delay: '1h' } },
    { id: 'b', depends_on: ['a'], loop: { prompt: 'Again', until_bash: never, max_iterations: 5 } },
  ];
  const replies = {
    'a:check-1': [{ error: 'No.' }, 'Yes.'],
    'a:gate': [{ error: 'No.' }, 'Yes.'],
    'b:until': [{ error: 'No.' }, 'Yes.'],
    b: ['Done.'],
  };
  const tests = { replies, expect: { nodes: { a: { attempts: 3 }, b: { calls: 2 } }, files: { ran: null } } };
  expect(await casesOf(await projectWith({ nodes }, tests))).toMatchObject([PASSED]);
});

test.concurrent('a case sees only the files and variables that it asks for', async () => {
  const pipe = {
    event_log: 'events',
    inputs: { n: { type: 'integer', default: 1 } },
    nodes: [{ id: 'a', bash: 'echo "$ANTHROPIC_API_KEY|$SHARED|$OWN|$(cat seed)"; echo changed > seed' }],
  };
  const saw = (output) => ({ nodes: { a: { output } } });
  const asked = { fixture: 'start', env: { OWN: 1.5 }, inherit_env: ['SHARED'] };
  const box = await projectWith(
    pipe,
    {
      cases: [
        { name: 'bare', expect: saw('|||') },
        { name: 'asked', ...asked, expect: saw('|from outside|1.5|sown') },
        { name: 'bad input', inputs: { n: 'many' }, expect: { status: 'refused', error: { contains: '"n"' } } },
        { name: 'bad setup', setup: 'echo broken >&2; exit 3' },
      ],
    },
    { 'start/seed': 'sown', seed: 'mine' },
  );
  const badSetup = { passed: false, problems: ['The setup script failed (3). broken'] };
  expect(await casesOf(box)).toMatchObject([PASSED, PASSED, PASSED, badSetup]);
  expect([box.read('seed'), box.read('start/seed'), box.exists('events')]).toEqual(['mine', 'sown', false]);

  box.write({ 'p.test.yaml': JSON.stringify({ in_place: true, expect: saw('|||mine') }) });
  expect(await casesOf(box)).toMatchObject([PASSED]);
  expect([box.read('seed'), box.exists('events')]).toEqual(['changed\n', true]);
});

test.concurrent('cases run side by side, and Ctrl-C ends their steps', async () => {
  const marks = (await machine.newProject()).project;
  const box = await projectWith(
    { nodes: [{ id: 'a', bash: 'echo $$ > "$MARK.tmp"; mv "$MARK.tmp" "$MARK"; exec sleep 600' }] },
    { cases: ['one', 'two'].map((name) => ({ name, env: { MARK: join(marks, name) } })) },
  );
  const command = box.spawn(['test']);
  await eventually(() => box.exists(join(marks, 'one')) && box.exists(join(marks, 'two')), { timeoutMs: 90_000 });
  command.kill('SIGINT');
  expect((await command.done).code).toBe(130);
  await eventually(() => !['one', 'two'].some((name) => isAlive(Number(box.read(join(marks, name))))));
});

test.concurrent('a case that does not end is cancelled', async () => {
  const box = await projectWith({ nodes: [{ id: 'a', bash: 'sleep 600' }] }, { timeout: '2s' });
  expect(await casesOf(box)).toMatchObject([{ passed: false, problems: [expect.stringContaining('end in 2 s')] }]);
});

test.concurrent("the manual's example passes", async () => {
  const manual = readFileSync(new URL('../../docs/testing.md', import.meta.url), 'utf8');
  const [pipe, tests] = [...manual.matchAll(/^```yaml\n(.*?)^```/gms)].map(([, yaml]) => yaml);
  expect(await casesOf(await projectWith({}, tests, { 'p.yaml': pipe }))).toMatchObject([PASSED, PASSED]);
});
