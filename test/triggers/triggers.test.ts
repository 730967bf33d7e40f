import { createHmac } from 'node:crypto';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createSandbox, eventually } from '../support/index.ts';
import { listenOn } from '../support/machine.ts';

const SECRET = 'a-shared-secret';
const HOSTILE = `$(touch pwned) "it's" \${{ env.HOME }}`;

let machine;
let listen;

beforeAll(async () => {
  machine = await createSandbox();
  const probe = await listenOn(0);
  listen = `127.0.0.1:${probe.address().port}`;
  await new Promise((done) => probe.close(done));
  machine.env.PENSTOCK_WEBHOOK_ADDRESS = listen;
  machine.env.HOOK_SECRET = SECRET;
});
afterAll(() => machine.dispose());

/** A pipe that adds a line to `fired.log` for each run. */
const pipeOf = (name, line, rest = {}) => ({
  [`definitions/${name}.yaml`]: JSON.stringify({
    name,
    nodes: [{ id: 'note', bash: `printf '%s\\n' "${line}" >> fired.log` }],
    ...rest,
  }),
});

async function project(files) {
  const box = await machine.newProject();
  box.write(files);
  const trigger = async (...args) => {
    const { code, stderr, json } = await box.penstock(['trigger', ...args, '--json']);
    expect({ code, stderr: code === 0 ? '' : stderr }).toEqual({ code: 0, stderr: '' });
    return json;
  };
  const lines = () => (box.exists('fired.log') ? box.read('fired.log').trimEnd().split('\n') : []);
  const fired = (expected) => eventually(() => expect(lines().sort()).toEqual(expected.toSorted()));
  return { box, trigger, lines, fired };
}

const temporal = async (...args) => (await machine.temporal([...args, '--output', 'json'])).json;
const scheduleOf = async (name) =>
  (await temporal('schedule', 'describe', '--schedule-id', `penstock:${name}`))?.schedule;

async function post(path, body, headers = { authorization: `Bearer ${SECRET}` }, method = 'POST') {
  const response = await fetch(`http://${listen}${path}`, {
    method,
    body,
    headers: { connection: 'close', ...headers },
  });
  return { status: response.status, ...(await response.json()) };
}

describe('triggers', () => {
  test.concurrent('a schedule fires the pipe as it then is, until it is paused or removed', async () => {
    const inputs = { n: { type: 'integer' } };
    const { box, trigger, lines } = await project(pipeOf('tick', 'old ${{ inputs.n }} $HOOK_SECRET', { inputs }));
    await trigger('add', 'tick', '--name', 'often', '--cron', '*/2 * * * * *', '--input', 'n=3');
    await eventually(() => lines().includes(`old 3 ${SECRET}`));
    box.write(pipeOf('tick', 'new', { inputs }));
    await eventually(() => lines().includes('new'));
    await trigger('pause', 'often');
    expect(await scheduleOf('often')).toMatchObject({
      policies: { overlapPolicy: 'SCHEDULE_OVERLAP_POLICY_SKIP', catchupWindow: '3600s' },
      state: { paused: true },
    });
    await eventually(async () =>
      expect(JSON.stringify(await temporal('schedule', 'list'))).toContain('penstock:often'),
    );
    box.write(pipeOf('tick', 'by hand ${{ inputs.n }}', { inputs }));
    await trigger('run', 'often', '--input', 'n=4');
    await eventually(() => lines().includes('by hand 4'));
    await trigger('remove', 'often');
    expect(await scheduleOf('often')).toBeUndefined();
  });

  test.concurrent('a schedule is in the local time zone, and takes its policies from the options', async () => {
    const { box } = await project(pipeOf('weekly', 'x'));
    const options = ['--cron', '30 9 * * SAT-SUN', '--overlap', 'buffer_one', '--catch-up', '5m', '--json'];
    const added = await box.penstock(['trigger', 'add', 'weekly', '--name', 'tokyo', ...options], {
      env: { TZ: 'Asia/Tokyo' },
    });
    expect(added.json.next).toMatch(/T00:30:00/);
    expect([0, 6]).toContain(new Date(added.json.next).getUTCDay());
    expect(await scheduleOf('tokyo')).toMatchObject({
      spec: { timezoneName: 'Asia/Tokyo' },
      policies: { overlapPolicy: 'SCHEDULE_OVERLAP_POLICY_BUFFER_ONE', catchupWindow: '300s' },
    });
  });

  test.concurrent('an interval fires', async () => {
    const { box, trigger } = await project(pipeOf('pulse', 'beat'));
    await trigger('add', 'pulse', '--name', 'pulse', '--every', '2s');
    expect((await scheduleOf('pulse')).spec.interval).toMatchObject([{ interval: '2s' }]);
    await eventually(async () => (await box.penstock(['status', '--json'])).stdout.includes('"pipe": "pulse"'));
    await trigger('remove', 'pulse');
  });

  test.concurrent('what could never fire is refused, and leaves nothing behind', async () => {
    const { box, trigger } = await project({
      ...pipeOf('picky', 'x', { inputs: { n: { type: 'integer', default: 1 } } }),
      'aside.yaml': Object.values(pipeOf('aside', 'x'))[0],
    });
    for (const [args, reason] of [
      [['aside.yaml', '--every', '1h'], 'starts its pipe by name'],
      [['picky', '--every', '1h', '--input', 'n=many'], 'must be an integer'],
      [['picky', '--cron', '0 25 * * *'], 'the hour cannot be "25"'],
      [['picky', '--webhook', '/x', '--secret-env', 'UNSET'], 'Set UNSET'],
    ]) {
      const refused = await box.penstock(['trigger', 'add', '--name', 'refused', ...args]);
      expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) });
    }
    expect((await trigger('list')).triggers.map(({ name }) => name)).not.toContain('refused');
  });

  test.concurrent('a watch reports each file that comes, changes or goes, as data', async () => {
    const inputs = { event: {}, file: {}, dir: {} };
    const { box, trigger, fired } = await project({
      ...pipeOf('files', '${{ inputs.event }} ${{ inputs.file }} ${{ inputs.dir }}', { inputs }),
      'in/old.txt': 'old',
    });
    const options = ['--exclude', 'skip*', '--events', 'create,modify,delete', '--debounce', '200ms'];
    await trigger(
      'add',
      'files',
      '--name',
      'inbox',
      '--watch',
      'in/**/*.txt',
      '--input',
      'file={{ .name }}',
      ...options,
    );
    box.write({ [`in/deep/${HOSTILE}.txt`]: '1', 'in/deep/skip.txt': '1', 'in/other.md': '1' });
    const expected = [`create ${HOSTILE}.txt ${box.project}/in/deep`];
    await fired(expected);
    box.write({ 'in/old.txt': 'newer' });
    expected.push(`modify old.txt ${box.project}/in`);
    await fired(expected);
    await trigger('pause', 'inbox');
    box.write({ 'in/unseen.txt': '1' });
    await trigger('resume', 'inbox');
    rmSync(join(box.project, 'in/old.txt'));
    await fired([...expected, `delete old.txt ${box.project}/in`]);
    expect(box.exists('pwned')).toBe(false);
  });

  test.concurrent('a webhook starts one run for each authentic delivery, and none for any other', async () => {
    const inputs = { ref: { type: 'string', required: true }, event: { default: 'none' } };
    const { trigger, fired } = await project(pipeOf('deploy', '${{ inputs.event }} ${{ inputs.ref }}', { inputs }));
    const options = ['--webhook', '/deploy', '--input', 'ref=${{ body.ref }}'];
    const { secret, url } = await trigger('add', 'deploy', '--name', 'pushes', ...options);
    expect(url).toBe(`http://${listen}/deploy`);
    const bearer = { authorization: `Bearer ${secret}` };
    const body = JSON.stringify({ ref: HOSTILE });
    const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
    const github = { 'x-hub-signature-256': signature, 'x-github-event': 'push', 'x-github-delivery': '1' };

    const refusals = await Promise.all([
      post('/elsewhere', body, bearer),
      post('/deploy', undefined, bearer, 'GET'),
      post('/deploy', body, {}),
      post('/deploy', `${body} `, github),
      post('/deploy', 'x'.repeat(1024 * 1024 + 1), bearer),
      post('/deploy', '{', { ...bearer, 'content-type': 'application/json' }),
      post('/deploy', '{}', bearer),
      post('/deploy', body, { ...github, 'x-github-event': 'ping' }),
    ]);
    expect(refusals.map(({ status }) => status)).toEqual([404, 405, 401, 401, 413, 400, 422, 200]);

    const repeats = await Promise.all([1, 2, 3].map(() => post('/deploy', body, github)));
    expect(repeats.map(({ status }) => status).sort()).toEqual([200, 200, 202]);
    expect(new Set(repeats.map(({ run }) => run)).size).toBe(1);
    expect((await post('/deploy', body, { ...github, 'x-github-delivery': '2' })).status).toBe(202);
    expect(
      (await post('/deploy', `ref=${secret}`, { ...bearer, 'content-type': 'application/x-www-form-urlencoded' }))
        .status,
    ).toBe(202);
    expect((await post('/deploy', '{"ref":"a"}', bearer)).status).toBe(202);
    expect((await post('/deploy', '{"ref":"a"}', bearer)).duplicate).toBe(true);
    await trigger('pause', 'pushes');
    expect((await post('/deploy', '{"ref":"b"}', bearer)).status).toBe(409);
    await fired([`push ${HOSTILE}`, `push ${HOSTILE}`, 'none ***', 'none a']);
    expect(JSON.stringify(await trigger('list'))).not.toContain(secret);
  });

  test.concurrent("an ayo flow's triggers are synced too, and a burst of changes runs it once", async () => {
    const flow = {
      version: 1,
      name: 'rebuild',
      triggers: [{ id: 'sources', type: 'watch', path: './src', patterns: ['*.go'], debounce: '2s', params: { n: 1 } }],
      steps: [{ id: 'note', type: 'shell', run: 'echo "built {{ params.n }}" >> fired.log' }],
    };
    const { box, trigger, fired } = await project({ 'definitions/rebuild.yaml': JSON.stringify(flow) });
    expect((await trigger('sync')).triggers).toMatchObject([{ change: 'added', name: 'rebuild/sources' }]);
    box.write({ 'src/a.go': '', 'src/b.go': '' });
    await fired(['built 1']);
    expect(await temporal('workflow', 'list', '--query', 'WorkflowType = "rebuild"')).toHaveLength(1);
  });

  test.concurrent('sync follows the files, and leaves alone what is not theirs to change', async () => {
    const nightly = { name: 'nightly', cron: '0 2 1 1 *', timezone: 'Europe/Oslo' };
    const hook = { name: 'hook', webhook: '/synced' };
    const filed = (...triggers) => pipeOf('filed', 'x', { triggers });
    const { box, trigger } = await project(filed(nightly, hook, { name: 'off', every: '1h', enabled: false }));
    const changesIn = ({ triggers }) =>
      triggers.map(({ change, name, status = 'gone' }) => `${change} ${name} ${status}`);
    await trigger('add', 'filed', '--name', 'by-hand', '--watch', 'nothing');
    const first = await trigger('sync');
    expect(changesIn(first)).toEqual([
      'added filed/nightly active',
      'added filed/hook active',
      'added filed/off paused',
    ]);

    await trigger('pause', 'nightly');
    const edited = filed({ ...nightly, overlap: 'allow_all' }, hook);
    box.write(edited);
    expect(changesIn(await trigger('sync'))).toEqual([
      'removed filed/off gone',
      'updated filed/nightly paused',
      'unchanged filed/hook active',
    ]);
    expect(await scheduleOf('filed/off')).toBeUndefined();
    expect((await scheduleOf('filed/nightly')).policies.overlapPolicy).toMatch(/ALLOW_ALL$/);
    expect((await post('/synced', '', { 'x-webhook-secret': first.triggers[1].secret })).status).toBe(202);

    box.write({ 'definitions/filed.yaml': 'name: filed\ntriggers: [\n' });
    expect(await box.penstock(['trigger', 'sync', '--json'])).toMatchObject({ code: 2, json: { triggers: [] } });
    box.write(edited);
    expect((await trigger('sync')).triggers.map(({ change }) => change)).toEqual(['unchanged', 'unchanged']);
    rmSync(join(box.project, 'definitions/filed.yaml'));
    expect(changesIn(await trigger('sync'))).toEqual(['removed filed/hook gone', 'removed filed/nightly gone']);
  });
});

test('triggers outlast a power cut, miss no change, and fire once with two workers', async () => {
  const inputs = { name: { default: '' }, body: { default: '' } };
  const { box, trigger, fired } = await project(pipeOf('lasting', '${{ inputs.name }}${{ inputs.body }}', { inputs }));
  await trigger('add', 'lasting', '--name', 'drop', '--watch', 'not/yet', '--debounce', '100ms');
  await trigger('add', 'lasting', '--name', 'call', '--webhook', '/call', '--secret-env', 'HOOK_SECRET');
  const call = (id) => post('/call', id, { authorization: `Bearer ${SECRET}`, 'idempotency-key': id });
  const { run } = await call('first');
  box.write({ 'not/yet/before': '' });
  await fired(['first', 'before']);
  await eventually(() => readdirSync(join(box.home, 'open')).length === 0);
  expect((await box.penstock(['wait', run])).code).toBe(0);

  await box.killEverything();
  box.write({ 'not/yet/meanwhile': '' });
  const { json: engine } = await box.penstock(['engine', 'up', '--json']);
  const second = box.spawn(['worker']);
  await eventually(() => second.output.stderr.includes('EADDRINUSE'));
  expect(await call('first')).toEqual({ status: 200, run, duplicate: true });
  box.write({ 'not/yet/together': '' });
  await fired(['first', 'before', 'meanwhile', 'together']);

  // The engine's worker exits with its supervisor, and the server stays.
  process.kill(engine.pids.supervisor, 'SIGKILL');
  await eventually(() => second.output.stderr.includes('Serving webhooks'));
  await call('second');
  box.write({ 'not/yet/after': '' });
  await fired(['first', 'before', 'meanwhile', 'together', 'second', 'after']);
  await eventually(async () => {
    expect(await temporal('workflow', 'list', '--query', 'WorkflowType = "lasting"')).toHaveLength(6);
  });
  second.kill('SIGTERM');
  expect((await second.done).code).toBe(0);
  const files = readdirSync(join(box.home, 'triggers')).map((name) => join(box.home, 'triggers', name));
  expect([...new Set(files.map((file) => statSync(file).mode & 0o777))]).toEqual([0o600]);
});
