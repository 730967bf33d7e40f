import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { renderPage } from '../../src/cli/report/page.ts';
import { readStory } from '../../src/cli/report/story.ts';
import { runFolder } from '../../src/host/run-folder.ts';
import { describeWith, eventually, toolPath } from '../support/index.ts';
import { serveModels } from '../support/model-server.ts';
import { sharedEngine } from '../support/pipes.ts';
import { CONTROLS, HOSTILE } from './hostile.ts';

const { engine, project } = sharedEngine();
const SECRET = 'hunter2-hunter2';

describeWith('chromium')('the report', () => {
  let browser;
  let models;
  beforeAll(async () => {
    const { env } = await engine;
    [browser, models] = await Promise.all([
      chromium.launch({ executablePath: toolPath('chromium'), env }),
      serveModels(),
    ]);
  });
  afterAll(() => Promise.all([browser.close(), models.close()]));

  /** Writes the run's page and opens it. `trouble` gathers errors, and requests for anything else. */
  async function open(box) {
    const { json, stderr } = await box.penstock(['report', box.name, '--json']);
    expect([json?.path, stderr]).toEqual([join(box.project, `${box.name}.html`), '']);
    const page = await browser.newPage();
    const url = pathToFileURL(json.path).href;
    const trouble = [];
    page.on('request', (request) => request.url() !== url && trouble.push(request.url()));
    page.on('console', (message) => trouble.push(message.text()));
    page.on('pageerror', (error) => trouble.push(error.message));
    await page.goto(url);
    const chapter = (name) => page.locator('.chapter', { has: page.locator(`> summary b:text-is("${name}")`) });
    return { page, trouble, chapter, source: box.read(json.path) };
  }

  test.concurrent('tells of states, the critical path, costs, items, attempts and tool calls', async () => {
    models.script('Read', ({ results }) =>
      results.length > 0 ? 'It says hello.' : { calls: [['read', { path: 'a.txt' }]] },
    );
    models.script('Guess', ['A guess.']);
    const flaky = 'test $PENSTOCK_ATTEMPT = 2 || { echo first try >&2; exit 1; }';
    const nodes = [
      { id: 'aside', bash: 'true' },
      { id: 'flaky', bash: flaky, retry: { attempts: 2, delay: '10ms' } },
      {
        id: 'each',
        depends_on: ['flaky'],
        for_each: ['one', 'two'],
        model: 'openai/gpt-4o',
        prompt: 'Read ${{ item }}',
      },
      { id: 'unpriced', depends_on: ['each'], model: 'openai/no-such-price', prompt: 'Guess' },
      { id: 'last', depends_on: ['unpriced'], bash: 'seq 100000; exit 3' },
      { id: 'never', depends_on: ['last'], bash: 'true' },
    ];
    const box = await project({ name: 'tour', nodes }, { 'a.txt': 'hello from the file' });
    expect((await box.run([], { env: models.env })).json.status).toBe('failed');
    const { page, trouble, chapter, source } = await open(box);

    const states = await page.$$eval('svg a', (links) => links.map((link) => link.dataset.state));
    expect(states).toEqual(['completed', 'completed', 'completed', 'completed', 'failed', 'blocked']);
    expect(await page.locator('.row:has(.critical) .name').allTextContents()).toEqual([
      'flaky',
      'each',
      'unpriced',
      'last',
    ]);
    // 400 tokens in at $2.50 a million, and 40 out at $10.
    expect(await chapter('each').locator('> summary').textContent()).toContain('$0.0014');
    expect(await chapter('unpriced').locator('> summary').textContent()).toMatch(/unknown$/);
    expect(await page.textContent('.stats')).toContain('$0.0014 + unknown');
    expect(await chapter('flaky').textContent()).toMatch(/attempt 1.*first try.*Attempt 2/s);
    expect(await chapter('last').textContent()).toMatch(/1\n2\n3\n.*characters left out.*100000/s);
    expect(source.length).toBeLessThan(100_000);

    await page.click('svg a:has-text("each")');
    await page.click('summary:has-text("item 2")');
    await page.click('.fold[open] summary:has-text("a.txt")');
    expect(await chapter('each').innerText()).toMatch(/Read two.*hello from the file.*It says hello/s);

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
    await page.click('#theme');
    expect(await background()).toBe(light);
    expect(trouble).toEqual([]);
  });

  /** The page of a run whose folder is written here, for what no file can say or would take long to run. */
  async function pageOf(name, nodes, addresses) {
    const box = await engine;
    const folder = runFolder({ path: join(box.root, 'written') }, randomUUID());
    const entry = ([node, step], at) => ({
      node,
      step,
      generation: 1,
      attempt: 1,
      phase: 'body',
      folder: `${at}/body.1`,
      at,
    });
    box.write({
      [folder.pipe]: JSON.stringify({ name, body: { wiring: 'graph', nodes } }),
      [folder.journal]: addresses.map((address, at) => JSON.stringify(entry(address, at))).join('\n'),
    });
    const states = Object.fromEntries(nodes.map(({ id }) => [id, { status: 'running', output: null, error: null }]));
    const report = {
      run: name,
      status: 'running',
      nodes: states,
      outputs: {},
      approvals: [],
      warnings: [],
      startedAt: 0,
    };
    const page = await browser.newPage();
    await page.setContent(await renderPage(readStory(folder, report)));
    return page;
  }
  const shell = (id) => ({ id, work: { kind: 'shell', script: {} } });

  test('keeps hostile ids as text', async () => {
    const page = await pageOf(
      HOSTILE[1],
      HOSTILE.map(shell),
      HOSTILE.map((id) => [id, id]),
    );
    expect([await page.locator('img, br').count(), await page.locator('script').count()]).toEqual([0, 1]);
    expect(await page.textContent('h1')).toContain(HOSTILE[1]);
    expect((await page.locator('.chapter > summary b').allTextContents()).slice(0, 3)).toEqual(HOSTILE.slice(0, 3));
    const labels = await page.locator('svg a text > tspan:first-child').allTextContents();
    expect(labels).toHaveLength(4);
    for (const id of HOSTILE.slice(0, 3)) expect(labels).toContain(`▸ ${id.slice(0, 27)}…`);
  });

  test('stays within bounds for a very large run', async () => {
    const each = { id: 'each', work: { kind: 'forEach', items: { literal: [] }, body: shell('each') } };
    const others = Array.from({ length: 150 }, (_, n) => shell(`n${n}`));
    const page = await pageOf(
      'large',
      [each, ...others],
      Array.from({ length: 1200 }, (_, n) => ['each', `each[${n}]`]),
    );
    const counts = await Promise.all(['.tiles a', '.fold', '.track i'].map((part) => page.locator(part).count()));
    expect(counts).toEqual([151, 100, 600]);
    expect(await page.textContent('.chapter')).toMatch(/item 50\D.*1,100 steps left out.*item 1200/s);
  });

  test.concurrent('keeps hostile text as text and secrets hidden, while the run is open and after', async () => {
    const text = HOSTILE.join(' ');
    models.script('Echo', [{ calls: [['read', { path: `${SECRET} ${HOSTILE[0]}` }]] }, `${text} ${SECRET}`]);
    const when = "inputs.given != '\"]|<img src=x>**b**'";
    const nodes = [
      { id: 'say', description: text, bash: 'echo "$TOKEN"; echo "$TOKEN" >&2', next: [{ when, goto: 'echo' }] },
      { id: 'echo', model: 'openai/gpt-4o', prompt: 'Echo ${{ nodes.say.output }} ${{ inputs.given }}', next: 'ask' },
      { id: 'ask', approval: '${{ nodes.echo.output }}', next: { approve: 'end', reject: 'ask' } },
    ];
    const inputs = { given: { type: 'string' } };
    const box = await project({ name: 'hostile', description: text, secrets: ['TOKEN'], inputs, nodes });
    await box.detach(['-i', `given=${text}${SECRET}`], { env: { ...models.env, TOKEN: SECRET } });
    await eventually(async () => (await box.status()).status === 'waiting', { timeoutMs: 90_000 });

    async function check(status) {
      const { page, trouble, chapter, source } = await open(box);
      expect(await page.title()).toBe(`hostile · ${status} · hostile`);
      expect([await page.locator('img, br').count(), await page.locator('script').count()]).toEqual([0, 1]);
      expect(await page.textContent('.edge-label')).toContain('"]|<img src=x>**b**');
      for (const piece of HOSTILE.slice(0, 3)) expect(await chapter('echo').textContent()).toContain(piece);
      expect(await chapter('echo').textContent()).toContain('Echo ***');
      expect(source).not.toContain(SECRET);
      expect(source).not.toMatch(CONTROLS);
      expect(trouble).toEqual([]);
      return chapter;
    }
    await check('waiting');
    await box.penstock(['reject', box.name, '-m', 'Not yet']);
    await box.penstock(['approve', box.name, '-m', 'Now']);
    await box.wait();
    const chapter = await check('completed');
    expect(await chapter('ask').textContent()).toMatch(/visit 1.*Not yet.*reject.*visit 2.*Now.*approve/s);

    const nowhere = await box.penstock(['report', box.name, '-o', 'no/such/folder.html']);
    expect(nowhere).toMatchObject({ code: 2, stderr: expect.stringContaining('--output') });
  });
});
