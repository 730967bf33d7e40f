import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeWith, eventually } from '../support/index.ts';
import { useProjects } from '../support/projects.ts';
import { createReceiver } from '../support/receiver.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';

const newProject = useProjects();
/** Would leave a file behind if a shell read it as code. */
const AWKWARD = `it's "$(touch ran)" \`touch ran\`; touch ran # *`;

let receiver;
beforeAll(async () => {
  receiver = await createReceiver((_, response) => response.end());
});
afterAll(() => receiver.close());

describeWithCorpus('the corpus', () => {
  /** Steps joined by `+` may start in any order. */
  const ORDERS = {
    'published-code-review': 'performance+security report',
    'published-customer-onboarding': 'verify setup welcome',
    'published-customer-support-triage': 'classify+lookup-account+lookup-history escalate+respond',
    'published-document-pipeline': 'classify extract validate file',
    'v1-auto-build-minimal': 'build',
    'v1-auto-build': 'build test notify',
    'v1-auto-format': 'format+lint',
    'v1-code-review-pipeline': 'scan analyze prioritize report',
    'v1-config-watcher': 'diff notify alert',
    'v1-daily-digest-git': 'git-commits+recent-files+test-status generate-summary post-digest',
    'v1-daily-digest-notes': 'gather summarize format',
    'v1-daily-report': 'git-changes+test-status generate-report',
    'v1-dep-flow': 'step-a step-b step-c',
    'v1-my-flow': 'step1',
    'v1-pr-review': 'get-changed-files+get-diff review-changes',
    'v1-squad-flow': 'prepare squad-work report',
    'v1-test-flow': 'get-date+greet summarize',
  };
  const REPLY = JSON.stringify({ category: 'urgent', note: AWKWARD });
  const STAND_IN = '#!/bin/sh\nprintf "%s\\n" "$@" >> calls; [ "${0##*/}" = jq ] && exec cat; echo main.go\n';
  const PROGRAMS = ['go', 'gofmt', 'golangci-lint', 'git', 'ayo', 'jq'].map((name) => [`bin/${name}`, STAND_IN]);
  const names = readdirSync(corpus('ayo')).flatMap((name) => /(.*)\.yaml$/.exec(name)?.[1] ?? []);

  test.concurrent.each(names)('%s runs to its end', async (name) => {
    const text = readFileSync(corpus('ayo', `${name}.yaml`), 'utf8').replace(/https?:\/\/[\w.-]+/g, receiver.url);
    const { run, box, home } = await newProject({ 'f.yaml': text, ...Object.fromEntries(PROGRAMS) });
    box.write({ [join(home, 'notes/today.md')]: 'A note.' });
    const inputs = { ticket_id: 'T/1', customer_email: 'a@example.invalid', message: 'Help.' };
    const { status, order } = await run('f.yaml', { inputs, replies: { '*': [REPLY] } });
    const stages = ORDERS[name].split(' ').map((stage) => order.splice(0, stage.split('+').length).sort().join('+'));
    expect([status, [...stages, ...order].join(' ')]).toEqual(['completed', ORDERS[name]]);
    expect(box.exists('ran')).toBe(false);
    if (/send .*\n.*\n.*output/.test(text)) expect(box.read('calls')).toContain(REPLY);
    if (text.includes('webhook')) expect(receiver.to('/api/ticket/T%2F1/processed')).toHaveLength(1);
  });
});

const step = (name, more = {}) => ({ name, agent: '@ayo', prompt: `Do ${name}.`, ...more });
const shell = (id, run, more = {}) => ({ id, type: 'shell', run, ...more });
const flowFile = (flow) => ({ '.ayo/flows/file.yaml': JSON.stringify({ name: 'f', ...flow }) });

describe('the published schema', () => {
  const hooks = (path) => ({
    on_complete: {
      notify: ['pigeon:loft'],
      webhook: `${receiver.url}/${path}/{{.input.who}}`,
      run: `printf '%s\\n' {{.input.who}} '{{.input.who}}' "{{.input.who}}" "$AYO_FLOW_NAME $AYO_FLOW_RUN_ID $AYO_FLOW_DIR" > told`,
    },
    on_error: { webhook: `${receiver.url}/${path}`, run: "echo '{{.steps.b.status}}: {{.flow.error}}' > told" },
  });

  test.concurrent('a fallback runs after a tolerated failure, skips do not spread, and hooks get values as data', async () => {
    const steps = [
      step('a', { on_error: 'continue' }),
      step('b', { depends_on: ['a'], condition: "{{.steps.a.status}} == 'failed'" }),
      step('c', { depends_on: ['b'], condition: '{{.input.n}} > 5' }),
      step('d', { depends_on: ['c'], prompt: '{{.input.typo}}' }),
    ];
    const { box, penstock } = await newProject({
      ...flowFile({ inputs: [{ name: 'n', type: 'number' }], steps, ...hooks('good') }),
      'replies.json': JSON.stringify({ a: [{ text: 'half', error: 'down' }], '*': ['fine'] }),
    });
    const args = [JSON.stringify({ who: AWKWARD, n: 9 }), '--param', 'n=2', '--replies', 'replies.json', '--json'];
    const { json } = await penstock('run', 'f', ...args);
    const outputs = { b: 'fine', d: 'fine' };
    expect([json.status, json.order, json.outputs]).toEqual(['completed', ['a', 'b', 'd'], outputs]);
    expect(json.warnings).toEqual([
      expect.stringContaining('{{.input.typo}} had no value'),
      expect.stringContaining('pigeon'),
    ]);
    expect(box.read('told')).toBe(`${`${AWKWARD}\n`.repeat(3)}f ${json.run} ${box.project}/.ayo/flows\n`);
    expect(receiver.to(`/good/${encodeURIComponent(AWKWARD)}`)).toMatchObject([
      { method: 'POST', json: { flow: 'f', run_id: json.run, status: 'success', outputs, error: null } },
    ]);
  });

  test.concurrent('each attempt is asked afresh, and the last failure stops what runs and fires on_error', async () => {
    const steps = [step('a', { retries: 1, retry_delay: '10ms' }), step('b'), step('c', { depends_on: ['b'] })];
    const { box, run, serve } = await newProject(flowFile({ steps, ...hooks('bad') }));
    const models = await serve({
      'Do a.': [{ status: 400, error: { message: 'out of order' } }],
      'Do b.': [{ hold: new Promise(() => {}) }],
    });
    const { status, nodes } = await run('f', { model: 'openai/gpt-4o' });
    expect([status, nodes.a.attempts, nodes.b.errorKind, nodes.c.startedAt]).toEqual([
      'failed',
      2,
      'aborted',
      undefined,
    ]);
    expect(models.requestsFor('Do a.').map(({ prompt }) => prompt)).toEqual(['Do a.', 'Do a.']);
    expect(box.read('told')).toMatch(/^failed: .*"a".*out of order/s);
    expect(receiver.to('/bad')).toMatchObject([{ json: { status: 'failed' } }]);
  });

  test.concurrent('a missing agent passes validation, and refuses a real run', async () => {
    const outputs = [{ name: 'o', from: 'a' }];
    const { penstock } = await newProject(flowFile({ steps: [step('a', { agent: '@nobody' }), step('b')], outputs }));
    const [checked, refused] = await Promise.all([penstock('validate', 'f'), penstock('run', 'f')]);
    expect(checked).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('2 steps, 0 inputs, 1 output, 1 warning'),
    });
    expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('There is no agent "@nobody"') });
  });
});

test.concurrent('a native pipe can say what flows need of the engine', async () => {
  const pipe = {
    name: 'n',
    inputs: { rows: { type: 'array', items: { type: 'integer' } }, who: { fields: { name: { required: true } } } },
    nodes: [
      {
        id: 'a',
        prompt: 'Go.',
        feedback: false,
        retry: 2,
        checks: [{ assert: 'len(output) > 9', message: 'Terse.', severity: 'warning' }],
      },
    ],
    outputs: { all: "${{ merge(inputs.who, object('rows', compact([1, '', null]), 'order', compare('b', 'a'))) }}" },
    hooks: { on_complete: { webhook: { url: `${receiver.url}/native`, fields: { status: '${{ inputs.rows }}' } } } },
  };
  const { run, serve } = await newProject({ 'n.yaml': JSON.stringify(pipe) });
  const models = await serve([{ status: 400 }, 'Short.']);
  await expect(run('n.yaml', { inputs: { rows: [1, 'x'], who: {} } })).rejects.toThrow(
    /"rows.1" must be an integer.*field "name"/s,
  );
  expect(
    await run('n.yaml', { message: '{"rows": [7], "who": {"name": "Al"}}', model: 'openai/gpt-4o' }),
  ).toMatchObject({
    warnings: ['a: Terse.'],
    outputs: { all: { name: 'Al', rows: [1], order: 1 } },
  });
  expect(models.requests.map(({ prompt }) => prompt)).toEqual(['Go.', 'Go.']);
  expect(receiver.to('/native')).toMatchObject([{ json: { pipe: 'n', status: [7] } }]);
});

describe('version 1', () => {
  const runFlow = async (flow, options = {}) =>
    (await newProject({ ...flowFile({ version: 1, ...flow }), 'sub/x': '' })).run('f', options);

  test.concurrent("a tolerated failure fails the run only in the end, and a step's record is untrimmed", async () => {
    const steps = [
      shell('a', 'echo $(( {{ params.n }} + 1 )) "$WHO" "$OWN" "${PWD##*/}"; echo oops >&2', {
        env: { OWN: '{{x}}' },
        workdir: 'sub',
      }),
      shell('b', 'exit {{ params.code }}', { depends_on: ['a'], continue_on_error: true }),
      shell('c', 'printf %s {{ steps.b.exit_code }}', { when: '{{ steps.b.exit_code != 0 }}' }),
    ];
    const flow = { params: { n: { type: 'integer', default: 1 } }, env: { WHO: '{{ params.who // "me" }}' }, steps };
    const [good, bad] = await Promise.all([0, 3].map((code) => runFlow(flow, { inputs: { code } })));
    expect(good.outputs).toMatchObject({
      a: { status: 'success', stdout: '2 me {{x}} sub\n', stderr: 'oops\n', exit_code: 0, error: null },
      c: { status: 'skipped', stdout: '', exit_code: 0 },
    });
    expect(bad).toMatchObject({ status: 'failed', order: ['a', 'b', 'c'], nodes: { c: { output: '3' } } });
  });

  test.concurrent('a timeout lets its level finish, and starts no other', async () => {
    const steps = [
      shell('a', 'sleep 60', { timeout: '1s' }),
      shell('b', 'sleep 2'),
      shell('c', 'true', { depends_on: ['b'] }),
    ];
    expect(await runFlow({ steps })).toMatchObject({
      status: 'failed',
      nodes: { a: { errorKind: 'timeout' }, b: { status: 'completed' }, c: { status: 'skipped' } },
    });
  });

  test.concurrent("a flow's trigger goes live, and gives its params", async () => {
    const triggers = [
      {
        id: 'save',
        type: 'watch',
        path: './src',
        patterns: ['*.go'],
        recursive: true,
        debounce: '50ms',
        params: { who: 'me' },
      },
    ];
    const steps = [shell('a', 'echo {{ params.who }} {{ params.event }} {{ params.name }} > fired')];
    const { box, penstock } = await newProject({ ...flowFile({ version: 1, steps, triggers }), 'src/deep/a.go': '' });
    expect(await penstock('trigger', 'sync')).toMatchObject({ code: 0 });
    await eventually(
      () => {
        if (!box.exists('fired')) box.write({ 'src/deep/a.go': String(Date.now()) });
        expect(box.read('fired')).toBe('me modify a.go\n');
      },
      { everyMs: 500, timeoutMs: 60_000 },
    );
  });

  test.concurrent('the example tells of commits, or says that there were none', async () => {
    const { run, copyExample } = await newProject({ 'bin/git': '#!/bin/sh\ncase "$3" in *=7*) echo Mend it; esac\n' });
    copyExample('ayo');
    const shown = async (days) =>
      (await run('week-in-commits', { inputs: { days }, replies: { story: ['Mending.'] } })).nodes.show.output;
    expect(await Promise.all([null, 1].map(shown))).toEqual(['Mending.', 'Nothing was committed.']);
  });
});

async function answerReport(runner: 'api' | 'claude') {
  const { box, serve, penstock, copyExample, installClaude, afterWorkerKill } = await newProject({
    'README.md': 'A tide clock.',
    'config.js': 'JSON.parse(text)',
  });
  copyExample('ayo');
  if (runner === 'claude') installClaude();
  const path = runner === 'claude' ? { file_path: `${box.project}/config.js` } : { path: 'config.js' };
  const sorted = { kind: 'bug', gist: 'Empty config crashes.' };
  const models = await serve({
    'Sort this report': ({ tools }) =>
      tools.includes('StructuredOutput') ? { calls: [['StructuredOutput', sorted]] } : JSON.stringify(sorted),
    'Find the likely cause': ({ results }) =>
      results.length === 0 ? { calls: [['read', path]] } : afterWorkerKill('It parses nothing.'),
    'Answer this': ['Sorry. A fix is coming.'],
  });

  const model = runner === 'claude' ? 'sonnet' : 'openai/gpt-4o';
  const { json } = await penstock('run', 'answer-report', '{"report": "It crashes."}', '--model', model, '--json');
  expect(json).toMatchObject({ status: 'completed', order: ['sort', 'find-cause', 'answer'] });
  expect(json.outputs).toEqual({ kind: 'bug', answer: 'Sorry. A fix is coming.' });
  expect(box.read('answered.log')).toMatch(/^\d{4}-\d\d-\d\dT[\d:]+Z answered a bug\n$/);

  // Each turn was asked for once, so the kill repeated nothing.
  expect(models.requests).toHaveLength(4);
  const [sort, find, found, answer] = models.requests;
  expect(sort.system).toContain('You sort reports');
  expect(sort.tools.join()).not.toMatch(/read|bash/i);
  expect(find.prompt).toContain('change nothing: Empty config crashes.');
  expect(found.results[0].text).toContain('JSON.parse(text)');
  expect(answer.system).toMatch(/You maintain this project.*Put the answer first/s);
  expect(answer.prompt).toContain('A tide clock.');
  expect(answer.prompt).toContain('bug in at most 4 sentences: It crashes.\nThe likely cause: It parses nothing.');
}

describe('the example survives a worker kill', () => {
  test('on the api runner', () => answerReport('api'));
  describeWith('claude')('with Claude Code', () => test('on the claude runner', () => answerReport('claude')));
});
