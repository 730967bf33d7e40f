// The example workflow through each real runner, with only the model scripted.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { engineStatus } from '../../src/host/engine/index.ts';
import { createSandbox, describeWith, eventually, isAlive, toolPath } from '../support/index.ts';
import { serveModels } from '../support/model-server.ts';
import { skill, step, withHome, workflow } from './support.ts';

const EXAMPLE = fileURLToPath(new URL('../../definitions/looplia/meeting-follow-up.md', import.meta.url));
const DECISIONS = {
  contentId: 'm',
  actions: [],
  keyPoints: ['Ship.', 'Rest.'],
  importantQuotes: ['We ship on Friday.'],
};
const MESSAGE = { contentId: 'm', message: { subject: 'We ship', body: 'On Friday.' } };

const engine = createSandbox();
afterAll(async () => (await engine).dispose());

async function followUp(runner: string, pathKey: string, programs = {}) {
  const box = await withHome(await engine, { 'notes.md': 'We ship on Friday.', 'bin/.keep': '' });
  for (const [name, path] of Object.entries(programs)) symlinkSync(path, join(box.project, 'bin', name));
  const read = ({ prompt }) => ['read', { [pathKey]: /order:\n- (.*)/.exec(prompt)[1] }];
  const output = ({ prompt }) => /this file: (.*)/.exec(prompt)[1];
  const write = (request, value) => ({
    calls: [['write', { [pathKey]: output(request), content: JSON.stringify(value) }]],
  });
  const turns = (list) => (request) => list(request)[request.results.length] ?? 'Written.';
  let release: () => void;
  const hold = new Promise<void>((resolve) => {
    release = resolve;
  });
  const models = await serveModels({
    'previous attempt': turns((request) => [
      { calls: [['read', { [pathKey]: output(request) }]] },
      write(request, DECISIONS),
    ]),
    'step "decisions"': turns((request) => [
      { calls: [read(request)] },
      { calls: [['load_skill', { name: 'owner-lookup' }]] },
      write(request, { ...DECISIONS, keyPoints: ['Ship.'], actions: null }),
    ]),
    'step "message"': turns((request) => [
      { calls: [read(request)] },
      { calls: [['load_skill', { name: 'follow-up-writer', file: 'house-style.md' }]], hold },
      write(request, MESSAGE),
    ]),
  });
  try {
    const env = { ...box.homeEnv, ...models.env, PATH: `${box.project}/bin:${box.env.PATH}` };
    const run = box.penstock(['run', EXAMPLE, '--file', 'notes.md', '--runner', runner, '--json'], { env });
    const halfway = eventually(() => models.requestsFor('step "message"').length === 2, { timeoutMs: 150_000 });
    await Promise.race([halfway, run.then(({ stderr }) => Promise.reject(new Error(stderr)))]);
    const { worker } = (await engineStatus(box.env)).pids;
    process.kill(worker, 'SIGKILL');
    await eventually(() => !isAlive(worker));
    release();

    const { code, json } = await run;
    expect([code, json.order, json.warnings]).toEqual([0, ['decisions', 'message'], []]);
    expect(json.outputs.artifact).toEqual(MESSAGE);
    expect(JSON.parse(box.read('decisions.json'))).toEqual(DECISIONS);
    // Four turns, three more for the second attempt, and four for the last step: none was asked for twice.
    expect(models.requests.map(({ results }) => results.length)).toEqual([0, 1, 2, 3, 0, 1, 2, 0, 1, 2, 3]);

    const [first, retry, last] = [3, 4, 10].map((at) => models.requests[at]);
    const sandbox = `sandbox/${json.sandbox.id}`;
    expect(first.system).toContain('A decision is something that the meeting settled.');
    expect(first.prompt).toContain('Find what the meeting decided');
    expect(first.prompt).toContain(`order:\n- ${sandbox}/inputs/content.md\n\n`);
    expect(first.prompt).toContain(`this file: ${sandbox}/outputs/decisions.json`);
    expect(first.prompt).toContain('{"required_fields":["contentId","actions"],"min_quotes":1,"min_key_points":2}');
    expect(first.results[0].text).toContain('We ship on Friday.');
    expect(first.results[1].text).toContain('The owner is whoever offered');
    expect(first.tools.join()).not.toMatch(/bash|web|task|agent/i);
    expect(retry.prompt).toContain(
      '- has_actions: Missing required field: actions\n- min_key_points: Found 1 key points, need at least 2',
    );
    expect(retry.prompt).toContain('"bullets" or "keyPoints" is an array of at least 2');
    expect(last.prompt).not.toContain('Find what the meeting decided');
    expect(last.results[0].text).toContain('Rest.');
    expect(last.results[1].text).toContain('No greeting and no thanks.');
    expect([first.model, last.model]).toEqual([expect.stringContaining('haiku'), expect.stringContaining('sonnet')]);
  } finally {
    await models.close();
  }
}

test(
  'the api runner loads skills, hears of failed checks, and outlives the worker',
  () => followUp('api', 'path'),
  180_000,
);

describeWith('claude')('the claude runner', () => {
  test('does the same', () => followUp('claude', 'file_path', { claude: toolPath('claude') }), 180_000);
});

test('an input-less workflow starts with no file, and is offered the web', async () => {
  const box = await withHome(await engine, {
    'home/workflows/Daily News.md': workflow([step('find', { skill: 'search', input: undefined })]),
    'home/plugins/kit/skills/search/SKILL.md': skill('Searches.'),
  });
  const models = await serveModels(({ prompt, results }) =>
    results.length > 0
      ? 'Written.'
      : { calls: [['write', { path: /this file: (.*)/.exec(prompt)[1], content: '{}' }]] },
  );
  const { json } = await box.penstock(['run', 'Daily News', '--json'], { env: { ...box.homeEnv, ...models.env } });
  await models.close();
  expect(json.outputs).toMatchObject({ sandboxId: expect.stringMatching(/^daily-news-/), artifact: {} });
  expect(models.requests[0].prompt).toContain('This step has no input file.');
  expect(models.requests[0].tools).toEqual(expect.arrayContaining(['web_search', 'web_fetch']));
});
