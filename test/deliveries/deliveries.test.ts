import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { retryAfterMs } from '../../src/activities/work/delivery/post.ts';
import { createSandbox, eventually } from '../support/index.ts';
import { serveModels } from '../support/model-server.ts';
import { createReceiver } from '../support/receiver.ts';

const HOSTILE = 'Look <!channel> & <https://x.example|here>\r\nBcc: eve@example.invalid';

let machine;
let web;
let smtp;
const mails = [];
let deferredMails = 0;

beforeAll(async () => {
  machine = await createSandbox();
  web = await createReceiver(({ url, json, headers }, response, nth) => {
    if (url === '/busy' && nth === 1) response.writeHead(429, { 'retry-after': '3' }).end();
    else if (url === '/flaky' && nth < 3) response.writeHead(503).end();
    else if (url === '/down') response.writeHead(500).end('Out of order');
    else if (url.startsWith('/gone')) response.writeHead(404).end(`Cannot POST ${url} ${json.routing_key ?? ''}`);
    else if (url === '/moved') response.writeHead(302, { location: '/elsewhere' }).end();
    else if (url === '/silent' || (url === '/crash' && nth === 1)) return;
    else if (url === '/crash' && nth === 2) response.writeHead(503, { 'retry-after': '3' }).end();
    else if (url !== '/api/chat.postMessage') response.writeHead(202).end('ok');
    else if (json.channel === '#secret') response.end(JSON.stringify({ ok: false, error: 'not_in_channel' }));
    else response.end(JSON.stringify({ ok: headers.authorization === 'Bearer xoxb-from-env' }));
  });
  smtp = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onAuth: ({ username, password }, _, done) =>
      password === 'p@ss word' ? done(null, { user: username }) : done(new Error(`Wrong password ${password}`)),
    onRcptTo: (_address, _session, done) =>
      deferredMails++ === 0 ? done(Object.assign(new Error('Greylisted'), { responseCode: 451 })) : done(),
    async onData(stream, { envelope }, done) {
      const to = envelope.rcptTo.map(({ address }) => address);
      mails.push({ to, text: Buffer.concat(await stream.toArray()).toString() });
      done();
    },
  });
  await new Promise((listening) => smtp.listen(0, '127.0.0.1', listening));
  const notify = {
    slack: { api_url: `${web.url}/api`, webhook_urls: { '#dev-ops': `${web.url}/slack/dev-ops` } },
    pagerduty: { events_url: `${web.url}/v2/enqueue`, routing_keys: { db: 'key-from-settings' } },
    email: { from: 'Pipes <pipes@example.invalid>' },
  };
  machine.write({ [join(machine.home, 'settings.yaml')]: JSON.stringify({ notify }) });
});
afterAll(() => Promise.all([machine.dispose(), web.close(), new Promise((done) => smtp.close(done))]));

/** Runs a pipe whose one node is `bash`, unless `pipe` has others. */
async function run(name, pipe, { env = {}, args = [], bash = 'echo made' } = {}) {
  const box = await machine.newProject();
  box.write({ 'pipe.yaml': JSON.stringify({ name, nodes: [{ id: 'work', bash }], ...pipe }) });
  const result = await box.penstock(['run', 'pipe.yaml', '--id', name, '--json', ...args], { env });
  expect(result.json ?? result.stderr).toHaveProperty('status');
  return { ...result, box, warnings: result.json.warnings.join('\n') };
}

/** All that is kept or shown of a run. */
async function tracesOf(name) {
  const history = await machine.temporal(['workflow', 'show', '--workflow-id', name, '--output', 'json']);
  expect(history.stdout).toContain('EVENT_TYPE_ACTIVITY_TASK_SCHEDULED');
  const payloads = [...history.stdout.matchAll(/"data": ?"([^"]+)"/g)].map(([, data]) => atob(data));
  const files = [
    join(machine.home, 'engine/worker.log'),
    ...filesIn(join(machine.home, 'runs'), /stdout|stderr|result/),
  ];
  return [history.stdout, ...payloads, ...files.map((file) => readFileSync(file, 'latin1'))].join('\n');
}

const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => pattern.test(name) && !name.endsWith('.tmp'))
    .map((name) => join(folder, name));

const smtpUrl = (password) => `smtp://me:${encodeURIComponent(password)}@127.0.0.1:${smtp.server.address().port}`;

describe('deliveries', () => {
  test.concurrent('a scripted run posts its masked result, tells an agent and runs a shell hook', async () => {
    const box = await machine.newProject();
    box.write({ 'replies.json': JSON.stringify({ '*': ['the key is sesame-1234'] }) });
    const on_complete = [
      { webhook: `http://me:p%40ss@${web.host}/done?about=\${{ inputs.about }}` },
      { notify: { channel: 'agent:ada', message: 'See ${{ nodes.work.output }}' } },
      { bash: 'echo "${{ run.status }}" > hook.txt' },
    ];
    const pipe = {
      inputs: { about: { default: 'a&b/c' } },
      secrets: ['DOOR'],
      nodes: [{ id: 'work', prompt: 'Work' }],
      outputs: { said: '${{ nodes.work.output }}' },
      hooks: { on_complete, on_error: { webhook: `${web.url}/never` } },
    };
    const args = ['--replies', join(box.project, 'replies.json')];
    const done = await run('scripted', pipe, { env: { DOOR: 'sesame-1234' }, args });
    const time = expect.stringMatching(/^\d{4}-\d\d-\d\dT.*Z$/);
    const [post, ...more] = web.to('/done?about=a%26b%2Fc');
    expect(post.json).toEqual({
      ...{ flow: 'scripted', pipe: 'scripted', run_id: 'scripted', run: 'scripted', status: 'completed' },
      ...{ started_at: time, finished_at: time, outputs: { said: 'the key is ***' }, error: null },
    });
    expect(post.headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
    expect([...more, ...web.to('/never')]).toEqual([]);
    expect(done.box.read('hook.txt')).toBe('completed\n');
    const { messages } = (await done.box.penstock(['memory', 'inbox', '--json'])).json;
    expect(messages).toMatchObject([{ to: 'ada', by: 'system', text: 'See the key is ***', isRead: false }]);
  });

  test.concurrent("what one agent and a route leave for another is in that one's prompt", async () => {
    const calls = [
      ['remember', { title: 'Sluices', content: 'Sluices stick in winter', shared: true }],
      ['share_knowledge', { category: 'decision', content: 'We use oak' }],
      ['create_task', { title: 'Oil the gate' }],
    ];
    const models = await serveModels({ 'Mend the sluices': ['Mended.'], 'Plan it': [{ calls }, 'Planned.'] });
    const next = [{ goto: 'mend', do: { notify: { channel: 'agent:mend', message: 'Your turn' } } }];
    const nodes = [
      { id: 'plan', prompt: 'Plan it', builtins: ['memory', 'board'], next },
      { id: 'mend', prompt: 'Mend the sluices', briefing: true, next: 'end' },
    ];
    const options = { env: models.env, args: ['--model', 'openai/gpt-4o'] };
    const { code, box } = await run('relay', { nodes }, options).finally(models.close);
    expect(code).toBe(0);
    expect(models.requests.at(-1).prompt).toMatch(/We use oak.*stick in winter.*Your turn.*Mend the sluices/s);
    expect((await box.penstock(['board', '--json'])).json.tasks).toMatchObject([{ id: 'T1', createdBy: 'plan' }]);
  });

  test.concurrent('a failed run reaches Slack, e-mail and PagerDuty, with its text as text', async () => {
    const hostile = (channel) => ({ notify: { channel, message: '${{ inputs.text }}' } });
    const on_error = [
      ...['slack:#builds', 'slack:#dev-ops', 'email:ops@example.invalid'].map(hostile),
      ...['slack:#secret', 'pagerduty:db', 'pagerduty:web'].map((notify) => ({ notify })),
    ];
    const env = {
      SLACK_BOT_TOKEN: 'xoxb-from-env',
      PAGERDUTY_ROUTING_KEY: 'key-from-env',
      PENSTOCK_SMTP_URL: smtpUrl('p@ss word'),
    };
    const pipe = { inputs: { text: { default: HOSTILE } }, hooks: { on_error } };
    const { code, warnings } = await run('broken', pipe, { env, bash: 'echo no room >&2; exit 3' });
    expect(code).toBe(1);
    expect(warnings).toMatch(/^[^\n]*not_in_channel. Invite the app to #secret.$/);

    const text = 'Look &lt;!channel&gt; &amp; &lt;https://x.example|here&gt;\r\nBcc: eve@example.invalid';
    expect(web.to('/slack/dev-ops')).toMatchObject([{ json: { text, mrkdwn: false } }]);
    expect(web.to('/api/chat.postMessage')).toMatchObject([
      { json: { channel: '#builds', text, mrkdwn: false } },
      { json: { channel: '#secret', text: expect.stringMatching(/^broken failed \(run broken\)\n\n.*no room/s) } },
    ]);

    expect(mails).toMatchObject([{ to: ['ops@example.invalid'] }]);
    const [head, body] = mails[0].text.split('\r\n\r\n');
    expect(head).toMatch(/^Subject: Look <!channel> & <https:\/\/x.example\|here>\r$/m);
    expect(head).not.toContain('eve@');
    expect(body).toContain('Bcc: eve@');

    const events = web.to('/v2/enqueue').map(({ json }) => json);
    const payload = { summary: 'broken failed (run broken)', severity: 'error', source: 'broken' };
    expect(events).toMatchObject([
      { routing_key: 'key-from-settings', event_action: 'trigger', payload },
      { routing_key: 'key-from-env', event_action: 'trigger', payload },
    ]);
    expect(new Set(events.map(({ dedup_key }) => dedup_key)).size).toBe(2);
  });

  test.concurrent('faults that may pass are retried as one delivery, after Retry-After', async () => {
    const on_complete = ['/busy', '/flaky'].map((path) => ({ webhook: web.url + path }));
    expect((await run('patient', { hooks: { on_complete } })).warnings).toBe('');
    const [busy, flaky] = [web.to('/busy'), web.to('/flaky')];
    expect(busy[1].at - busy[0].at).toBeGreaterThanOrEqual(2990);
    expect(flaky[2].at - flaky[1].at).toBeGreaterThanOrEqual(1990);
    const distinct = (posts) => new Set(posts.map(({ headers, text }) => headers['idempotency-key'] + text)).size;
    expect([busy.length, flaky.length, distinct(busy), distinct(flaky)]).toEqual([2, 3, 1, 1]);
    expect(busy[0].headers['idempotency-key']).not.toBe(flaky[0].headers['idempotency-key']);
  });

  test.concurrent('a hook that fails is a warning, and holds up no other', async () => {
    const on_complete = [
      ...['slack:#nobody', 'email:a@example.invalid', 'pagerduty:nobody'].map((notify) => ({ notify })),
      { webhook: `${web.url}/gone` },
      { webhook: `${web.url}/moved` },
      { webhook: `${web.url}/down`, retry: { attempts: 2 } },
      { webhook: `${web.url}/silent`, timeout: '1s', retry: { attempts: 1 } },
    ];
    const { code, warnings } = await run('unheard', { hooks: { on_complete } });
    expect(code).toBe(0);
    expect(warnings.split('\n')).toEqual(
      [
        /Nothing was sent to "slack:#nobody". Set SLACK_BOT_TOKEN, SLACK_NOBODY_WEBHOOK_URL/,
        /Set PENSTOCK_SMTP_URL/,
        /Set PAGERDUTY_NOBODY_ROUTING_KEY/,
        /answered 404/,
        /answered 302/,
        /answered 500: Out of order/,
        /timed out/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(['/gone', '/elsewhere', '/down'].map((path) => web.to(path).length)).toEqual([1, 0, 2]);
  });

  test.concurrent('credentials that a server quotes reach neither history nor logs', async () => {
    const env = {
      SLACK_WEBHOOK_URL: `${web.url}/gone/slack-credential`,
      PAGERDUTY_EVENTS_URL: `${web.url}/gone/events`,
      PENSTOCK_SMTP_URL: smtpUrl('mail-credential'),
    };
    const on_complete = ['slack:#any', 'pagerduty:db', 'email:a@example.invalid'].map((notify) => ({ notify }));
    const { warnings, stderr } = await run('quoted', { hooks: { on_complete } }, { env });
    expect(warnings).toMatch(/Slack at .* 404.*\n.*PagerDuty at .* 404.*\*\*\*\n.*Wrong password \*\*\*/);
    expect(stderr + (await tracesOf('quoted'))).not.toMatch(/-credential|key-from-settings/);
  });
});

test('a delivery outlives a worker that is killed in mid-request, and another that is killed between attempts', async () => {
  const running = run('crash', { hooks: { on_complete: { webhook: `${web.url}/crash` } } });
  const killWorker = async () =>
    process.kill((await machine.penstock(['engine', 'status', '--json'])).json.pids.worker, 'SIGKILL');
  await eventually(() => web.to('/crash').length === 1);
  const failures = () => filesIn(join(machine.home, 'runs'), /failure\.json$/).length;
  const before = failures();
  await killWorker();
  await eventually(() => failures() > before);
  await killWorker();
  expect(await running).toMatchObject({ code: 0, warnings: '' });
  const posts = web.to('/crash');
  expect(posts.map(({ text, headers }) => [text, headers['idempotency-key']])).toEqual(
    Array(3).fill([posts[0].text, expect.stringMatching(`^${posts[0].headers['idempotency-key']}$`)]),
  );
  expect(posts[2].at - posts[1].at).toBeGreaterThanOrEqual(2990);
});

test('Retry-After is read as seconds or as a date, up to an hour', () => {
  const now = Date.parse('2030-01-01T00:00:00Z');
  const headers = ['7', 'Tue, 01 Jan 2030 00:00:30 GMT', '999999', 'soon', '0', null];
  expect(headers.map((header) => retryAfterMs(header, now))).toEqual([7000, 30_000, 3_600_000, ...Array(3)]);
});
