import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { draftIn, problemsOf, save } from '../../src/cli/build/draft.ts';
import { builtinFile, cleanName } from '../../src/cli/build/request.ts';
import { builtFile } from '../../src/host/programs.ts';
import { project } from '../formats/support.ts';
import { createSandbox, eventually } from '../support/index.ts';
import { serveModels } from '../support/model-server.ts';
import { onTerminal } from '../support/terminal.ts';
import { skill, step, withHome, workflow } from './support.ts';

const engine = createSandbox();
afterAll(async () => (await engine).dispose());

const NATIVE = 'name: greet\nnodes:\n  - { id: hello, prompt: Say hello. }\n';

test.concurrent('on a terminal it asks, and sends back errors and unused answers until the file is right', async () => {
  const box = await withHome(await engine);
  const draft = (more) => `${workflow([step('sum', more)], { name: 'their-idea' })}\npenstock run their-idea\n`;
  const models = await serveModels({
    'Plan a workflow': ['One step, with the reader.'],
    'short questions': [JSON.stringify({ questions: ['How many stories?', 'For whom?', 'Which tone?'] })],
    'Write the workflow file': [
      draft({ skill: 'invented' }),
      draft({ mission: 'Pick the top 5.' }),
      `Here it is:\n\`\`\`markdown\n${draft({ mission: 'Pick the top 5, for nurses and Vets.' })}\`\`\``,
    ],
  });
  const args = ['build', 'sum up $(the) "news"', '--name', 'my digest!', '--model', 'openai/gpt-4o'];
  const env = { ...box.homeEnv, ...models.env, TERM: 'xterm' };
  const build = box.start('script', onTerminal([process.execPath, builtFile('cli/main.js'), ...args]), { env });
  for (const [question, answer] of Object.entries({
    'How many stories?': 'top5',
    'For whom?': 'vets, nurses',
    'Which tone?': '',
  })) {
    await eventually(() => expect(build.output.stdout).toContain(`${question} (Enter to skip)`), { timeoutMs: 90_000 });
    build.stdin.write(`${answer}\n`);
  }
  const { code, stdout } = await build.done;
  await models.close();

  expect(stdout).toContain(join(box.project, 'home/workflows/my-digest.md'));
  expect(code).toBe(0);
  expect(box.read('home/workflows/my-digest.md')).toBe(
    draft({ mission: 'Pick the top 5, for nurses and Vets.' }).replaceAll('their-idea', 'my-digest'),
  );
  expect(models.requests[0].prompt).toMatch(/sum up \$\(the\) "news"\n.*- reader: Reads notes\./s);
  const [first, second, third] = models.requestsFor('Write the workflow file').map(({ prompt }) => prompt);
  expect(first).toContain('Q: How many stories?\nA: top5\nQ: For whom?\nA: vets, nurses');
  expect(first).toContain('The name is exactly: my-digest');
  expect(first).not.toContain('Which tone?');
  expect(second).toContain('There is no skill "invented".');
  expect(third).toContain('No mission has the words "nurses", from the answer to: For whom?');
  expect(third).not.toContain('the words "top5"');
}, 180_000);

test.concurrent('it writes nothing until a draft is valid, can be retried, and never overwrites', async () => {
  const box = await withHome(await engine, { 'definitions/greet.yaml': 'mine' });
  const failed = await box.command(['build', 'say', 'hello', '--format', 'native', '--json'], { '*': ['name: greet'] });
  expect([failed.code, failed.json.order]).toEqual([1, ['skills', 'match', 'brief', 'compose']]);
  expect(failed.json.nodes.compose).toMatchObject({
    attempts: 6,
    error: expect.stringContaining('"nodes" is missing'),
  });
  expect(readdirSync(join(box.project, 'definitions'))).toEqual(['greet.yaml']);

  const { stdout } = await box.command(['retry', failed.json.run], { '*': [NATIVE] });
  expect(stdout).toBe(`${box.project}/definitions/greet-2.yaml\n`);
  expect(box.read('definitions/greet-2.yaml')).toBe(NATIVE.replace('greet', 'greet-2'));
  expect(box.read('definitions/greet.yaml')).toBe('mine');
}, 180_000);

test.concurrent.each([
  [['x', '--name', 'taken', '--format', 'native'], 'taken.yaml exists already'],
  [['x', '--format', 'looplia'], 'No Looplia skills are installed'],
  [[' '], 'Say what the workflow is to do'],
])('build %j is refused', async (args, message) => {
  const box = await (await engine).newProject();
  box.write({ 'definitions/taken.yaml': 'mine' });
  expect(await box.penstock(['build', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test('the file is found in a reply however it is wrapped', () => {
  const file = `${workflow([step('a')])}\n\`\`\`sh\npenstock run flow\n\`\`\`\n`;
  const wrappings = [file, `Sure.\n\n${file}`, `\`\`\`\`md\n${file}\`\`\`\`\nDone.`, `\`\`\`\n${file}\`\`\``];
  for (const reply of [...wrappings, JSON.stringify({ filename: 'flow.md', content: file })]) {
    expect(draftIn(reply)).toBe(file);
  }
  expect(draftIn(`Sure.\n\`\`\`yaml\n${NATIVE}\`\`\``)).toBe(NATIVE);
});

test('a name is made safe, and saving twice makes one file', () => {
  expect(['../My  flow!', '--', 'é'.repeat(60)].map(cleanName)).toEqual(['My-flow', '', 'é'.repeat(50)]);
  const request = { format: 'native', project: '.', folder: project({ 'mine.yaml': 'mine' }) };
  const draft = NATIVE.replace('greet', '../../Up');
  expect([save(request, draft), save(request, draft)]).toEqual(Array(2).fill(join(request.folder, 'up.yaml')));
  expect(() => save({ ...request, name: 'mine' }, draft)).toThrow('has appeared meanwhile');
  expect(readdirSync(request.folder)).toEqual(['mine.yaml', 'up.yaml']);
});

test.each(['looplia', 'native'])('the %s example that the model is shown is valid', async (format) => {
  const folder = project({
    'skills/FIRST-SKILL/SKILL.md': skill('One.'),
    'skills/SECOND-SKILL/SKILL.md': skill('Two.'),
  });
  const [, example] = /shape:\n\n(.*)## Rules/s.exec(readFileSync(builtinFile(`${format}.txt`), 'utf8'));
  expect(await problemsOf({ format, folder, project: folder }, example, [])).toEqual([]);
});
