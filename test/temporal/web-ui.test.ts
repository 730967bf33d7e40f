// Temporal's Web UI in a real browser. With PENSTOCK_SCREENSHOT set to a path, it also takes the README's picture.
import { chromium } from 'playwright-core';
import { describeWith, eventually, toolPath } from '../support/index.ts';
import { sharedEngine } from '../support/pipes.ts';

const HOSTILE = '<img src=x onerror=window.pwned=1> [click](http://127.0.0.1:1/) **bold** | cell';

describeWith('chromium')('the Web UI', () => {
  const { engine, project } = sharedEngine();
  let browser;
  beforeAll(async () => {
    const { env } = await engine;
    // No name resolves, so the page can reach nothing but this engine.
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
    browser = await chromium.launch({ executablePath: toolPath('chromium'), env, args });
  });
  afterAll(() => browser.close());

  async function open(box, tab) {
    const { json } = await box.temporal(['workflow', 'describe', '-w', box.name, '-o', 'json']);
    const { runId } = json.workflowExecutionInfo.execution;
    const page = await browser.newPage({ viewport: { width: 1400, height: 1000 } });
    await page.goto(`http://127.0.0.1:${box.port + 1000}/namespaces/default/workflows/${box.name}/${runId}/${tab}`);
    return page;
  }

  const textOf = async (page) =>
    (await Promise.all(page.frames().map((frame) => frame.locator('body').textContent()))).join('\n');
  const shows = (page, ...texts) =>
    eventually(
      async () => {
        const content = await textOf(page);
        for (const text of texts) expect(content).toContain(text);
      },
      { timeoutMs: 40_000, everyMs: 300 },
    );

  test('shows a summary, the inputs, a live table of nodes, and each node and iteration on the timeline', async () => {
    const box = await project({
      name: 'fix-issue',
      description: 'Plan a fix, make it, and ask before shipping',
      inputs: { issue: { type: 'string' } },
      nodes: [
        { id: 'plan', bash: 'sleep 0.6; echo \'["parser", "docs"]\'' },
        { id: 'implement', for_each: '${{ nodes.plan.output }}', max_parallel: 2, bash: 'sleep 1.${{ index }}' },
        {
          id: 'fix_tests',
          depends_on: ['implement'],
          loop: { bash: 'sleep 0.5', until: '${{ loop.iteration == 3 }}', max_iterations: 5 },
        },
        { id: 'ship', depends_on: ['fix_tests'], approval: 'Open the pull request?' },
      ],
      outputs: { tasks: '${{ nodes.plan.output }}' },
    });
    await box.detach(['--input', 'issue=Dates before 1970 are misread']);
    await eventually(async () => (await box.status()).status === 'waiting');

    const details = await open(box, 'user-metadata');
    await shows(
      details,
      'Plan a fix, make it, and ask before shipping',
      'Dates before 1970 are misread',
      'completed (iteration 3)',
      'Open the pull request?',
    );

    await box.penstock(['approve', box.name]);
    await box.wait();
    const timeline = await open(box, 'timeline');
    await shows(timeline, 'plan', 'implement[1]', 'fix_tests@1', 'fix_tests@3', 'ship');
    if (process.env.PENSTOCK_SCREENSHOT) await timeline.screenshot({ path: process.env.PENSTOCK_SCREENSHOT });
  });

  test("shows a failure as the node and the cause, with no stack trace, and users' text as text", async () => {
    const box = await project({
      name: 'broken',
      inputs: { target: { type: 'string' } },
      nodes: [{ id: 'build', bash: 'echo no rule to make ${{ inputs.target }} >&2; exit 2' }],
    });
    await box.run(['--input', `target=${HOSTILE}`]);
    const page = await open(box, 'timeline');
    await shows(page, 'build', 'The script exited with status 2', 'no rule to make');
    expect(await textOf(page)).not.toMatch(/at .*\.[jt]s:\d+/);

    const details = await open(box, 'user-metadata');
    await shows(details, `no rule to make ${HOSTILE}`);
    for (const frame of details.frames()) {
      expect(await frame.locator('img[src="x"], a:text("click")').count()).toBe(0);
      expect(await frame.evaluate('window.pwned')).toBeUndefined();
    }
  });
});
