import { join } from 'node:path';
import { checkNode } from '../../src/client/doctor/index.ts';
import { createSandbox } from '../support/index.ts';
import { listenOn } from '../support/machine.ts';

async function examine(prepare) {
  const box = await createSandbox();
  try {
    const env = await prepare(box);
    const { code, json, stdout } = await box.penstock(['doctor', '--json'], { env });
    const faults = json.checks.filter(({ status }) => status !== 'ok');
    const fixes = Object.fromEntries(faults.map(({ name, status, fix }) => [name, `${status}: ${fix}`]));
    return { code, stdout, fixes, hasEngine: box.exists(join(box.home, 'engine')) };
  } finally {
    await box.dispose();
  }
}

test.concurrent('a machine with an agent is in order; no key is shown, and no engine is started', async () => {
  const found = await examine((box) => {
    box.standIn('claude', '[ "$*" = --version ] && echo "2.1.0 (Claude Code)"');
    return { OPENAI_API_KEY: 'never-shown' };
  });
  expect(found).toMatchObject({ code: 0, hasEngine: false });
  expect(found.fixes).toEqual({});
  expect(found.stdout).toMatch(/2\.1\.0, at .*OPENAI_API_KEY.*the claude runner/s);
  expect(found.stdout).not.toContain('never-shown');
});

test.concurrent('every fault comes with its fix', async () => {
  let squatter;
  const { code, fixes } = await examine(async (box) => {
    squatter = await listenOn(box.port);
    box.write({ [join(box.home, 'settings.yaml')]: 'prices: { a: lots }' });
    return { PATH: box.project, PENSTOCK_TEMPORAL_BIN: join(box.project, 'temporal') };
  }).finally(() => squatter?.close());
  expect(code).toBe(1);
  expect(fixes).toEqual({
    bash: expect.stringMatching(/^error: Install bash/),
    git: expect.stringMatching(/^warning: Install git/),
    settings: expect.stringMatching(/^error: .*"prices.a"/),
    temporal: expect.stringMatching(/^error: PENSTOCK_TEMPORAL_BIN/),
    server: expect.stringMatching(/^error: .*Set PENSTOCK_PORT/),
    agent: expect.stringMatching(/^warning: .*ANTHROPIC_API_KEY/),
  });
});

test.concurrent('settings in a guessed encoding get a warning', async () => {
  const { fixes } = await examine((box) => {
    box.write({ [join(box.home, 'settings.yaml')]: Buffer.from('# Zoë', 'latin1') });
  });
  expect(fixes.settings).toBe('warning: Save it as UTF-8.');
});

test.concurrent('a configured server that is not there is an error', async () => {
  const { fixes } = await examine((box) => ({ TEMPORAL_ADDRESS: box.address }));
  expect(fixes.server).toMatch(/^error: Cannot use Temporal at .*Check TEMPORAL_ADDRESS/s);
});

test.concurrent('a state folder that is a file is an error', async () => {
  const { fixes } = await examine((box) => ({ PENSTOCK_HOME: join(box.env.HOME, '.gitconfig') }));
  expect(fixes.state).toMatch(/^error: Move it away/);
});

test("Node's version is compared by number", () => {
  const versions = ['18.20.0', '20.2.9', '20.3.0', '20.10.0', '100.0.0'];
  expect(versions.filter((version) => checkNode(version).status === 'error')).toEqual(['18.20.0', '20.2.9']);
});
