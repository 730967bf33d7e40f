import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../src/host/programs.ts';
import { createSandbox, eventually } from '../support/index.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';
import { skill, step, withHome, workflow } from './support.ts';

const engine = createSandbox();
afterAll(async () => (await engine).dispose());
const home = async (files = {}) => withHome(await engine, files);
const writes = (...contents) => contents.map((write) => ({ write }));
const attemptsOf = ({ nodes }) =>
  Object.values(nodes).map(({ status, kept, attempts = 1 }) => (kept ? 'kept' : `${status} ${attempts}`));

const THREE = workflow(
  [
    step('first', { validate: { required_fields: ['title'] } }),
    step('second', { input: '${{ steps.first.output }}', validate: { min_quotes: 2, required_fields: ['a.b'] } }),
    step('third', { needs: ['second'], output: '${{ sandbox }}/outputs/digest.md' }),
  ],
  { version: '1.2.0' },
);
const GOOD = { title: 'T', a: { b: 1 }, importantQuotes: [1, 2] };

test.concurrent("three attempts, a failure in the checks' words, then a resume that keeps the first step", async () => {
  const notes = Buffer.from('\uFEFFCafé', 'utf16le');
  const box = await home({ 'home/workflows/flow.md': THREE, 'My Notes!.txt': notes });
  const replies = {
    first: [{ text: 'No file.' }, ...writes('```json\n{"title": 1}\n```', GOOD)],
    second: writes({ importantQuotes: [1] }),
  };
  const failed = await box.command(['run', 'flow', '--file', 'My Notes!.txt', '--json'], replies);
  const { id } = failed.json.sandbox;
  expect(failed.code).toBe(1);
  expect(id).toMatch(/^my-notes-txt-\d{4}-\d\d-\d\d-[0-9a-f]{4}$/);
  expect(failed.stderr).toContain(`Sandbox ${id}`);
  expect(attemptsOf(failed.json)).toEqual(['completed 3', 'failed 3', 'blocked 1']);
  expect(failed.json.nodes.second.error).toBe(
    "Validation failed for step 'second':\n- has_a.b: Missing required field: a.b\n- min_quotes: Found 1 quotes, need at least 2",
  );
  expect(readdirSync(join(box.project, 'home/sandbox', id))).toEqual(['inputs', 'logs', 'outputs', 'validation.json']);
  expect(box.read(`home/sandbox/${id}/inputs/content.md`)).toBe('Café');
  expect(box.record(id)).toEqual({
    ...{ workflow: 'flow', version: '1.2.0', sandboxId: id, status: 'failed', finalStepId: 'third' },
    createdAt: expect.stringMatching(/Z$/),
    steps: {
      first: {
        output: 'outputs/first.json',
        validate: { required_fields: ['title'] },
        validated: true,
        validatedAt: expect.any(String),
      },
      second: {
        output: 'outputs/second.json',
        validate: { min_quotes: 2, required_fields: ['a.b'] },
        validated: false,
      },
      third: { output: 'outputs/digest.md', validated: false },
    },
  });
  expect(box.exists('first.json')).toBe(false);

  const rest = { first: [{ error: 'Must not run.' }], second: writes(GOOD), third: writes('# Digest') };
  const resumed = await box.command(['run', 'flow', '--sandbox-id', id, '--output', 'out/new', '--json'], rest);
  expect(attemptsOf(resumed.json)).toEqual(['kept', 'completed 1', 'completed 1']);
  expect(resumed.json.outputs).toEqual({ status: 'success', sandboxId: id, workflow: 'flow', artifact: '# Digest' });
  expect(readdirSync(join(box.project, 'out/new'))).toEqual(['digest.md', 'first.json', 'second.json']);
  expect(box.record(id).status).toBe('completed');
});

test.concurrent('a sandbox that Looplia made is resumed; a validated step without its file runs, and --from overrules', async () => {
  const id = 'article-2026-01-12-xk7m';
  const steps = Object.fromEntries(
    ['a', 'b', 'c'].map((name) => [
      name,
      { output: `\${{ sandbox }}/outputs/${name}.json`, validated: true, note: 'theirs' },
    ]),
  );
  const box = await home({
    'home/workflows/flow.md': workflow([step('a', { final: true }), step('b'), step('c')], { name: 'other-name' }),
    [`home/sandbox/${id}/validation.json`]: `\uFEFF${JSON.stringify({ workflow: 'flow', version: '1.0.0', status: 'pending', steps })}`,
    [`home/sandbox/${id}/inputs/content.md`]: 'Article.',
    [`home/sandbox/${id}/outputs/a.json`]: '{"by": "Looplia"}',
    [`home/sandbox/${id}/outputs/c.json`]: '{"by": "Looplia"}',
  });
  const failed = await box.command(['run', 'flow', '-s', id, '--id', 'theirs', '--json'], {
    '*': [{ text: 'No file.' }],
  });
  expect(attemptsOf(failed.json)).toEqual(['kept', 'failed 3', 'blocked 1']);
  expect(failed.json.nodes.b.error).toContain('- file_readable: Failed to read artifact: ');
  expect(box.record(id).steps.b).toEqual({ output: 'outputs/b.json', validated: false, note: 'theirs' });

  const { json } = await box.command(['retry', 'theirs', '--from', 'c', '--json'], { '*': writes({ by: 'us' }) });
  expect(attemptsOf(json)).toEqual(['kept', 'completed 1', 'completed 1']);
  expect(json.outputs).toMatchObject({ workflow: 'other-name', artifact: { by: 'Looplia' } });
  expect(JSON.parse(box.read('c.json'))).toEqual({ by: 'us' });
});

test.concurrent('named inputs are files or inline JSON, and neither they nor their paths enter history', async () => {
  const inputs = [{ name: 'video' }, { name: 'settings' }, { name: 'extra', required: false }];
  const picture = Buffer.from([0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a, 0, 0xff]);
  const box = await home({
    'home/workflows/flow.md': workflow([step('a', { input: inputs.map(({ name }) => `\${{ inputs.${name} }}`) })], {
      inputs,
    }),
    'talk.json': '{"spoken": "unmistakable"}',
    'still.png': picture,
  });
  const given = ['video=talk.json', 'settings={"id": 12345678901234567890}', 'exrta=still.png'].flatMap((pair) => [
    '-i',
    pair,
  ]);
  const { stdout, stderr } = await box.command(['run', 'flow', '--id', 'named', ...given], {
    a: writes({ done: true }),
  });
  const [id] = readdirSync(join(box.project, 'home/sandbox'));
  expect(stdout).toBe(`status: success\nsandboxId: ${id}\nworkflow: flow\nartifact:\n  {\n    "done": true\n  }\n`);
  expect(stderr).toContain('reads no input "exrta". Did you mean "extra"?');
  expect(id).toMatch(/^video-/);
  expect(box.read(`home/sandbox/${id}/inputs/video.md`)).toBe('{"spoken": "unmistakable"}');
  expect(box.read(`home/sandbox/${id}/inputs/settings.json`)).toBe('{"id": 12345678901234567890}');
  expect(readFileSync(join(box.project, `home/sandbox/${id}/inputs/exrta.md`))).toEqual(picture);

  const history = (await box.temporal(['workflow', 'show', '--workflow-id', 'named', '--detailed'])).stdout;
  expect(history).toContain(id);
  expect(history).not.toMatch(new RegExp(`unmistakable|talk\\.json|inputs/|${box.project}`));
});

test.concurrent('a bad start is refused, and makes no sandbox', async () => {
  const box = await home({
    'home/workflows/flow.md': THREE,
    'plain.yaml': 'name: plain\nnodes: [{ id: a, bash: ls }]',
  });
  const cases = [
    [['flow'], 'needs input: give it with --file FILE. To go on with an earlier sandbox, use --sandbox-id ID.'],
    [['flow', '-f', 'absent.md'], 'there is no file'],
    [['flow', '-i', 'content={broken'], 'neither valid JSON nor the path of a file'],
    [['flow', '-i', 'other=notes.md'], 'Input "content" is required'],
    [['flow', '-f', 'notes.md', '-i', '../up=notes.md'], '"../up" cannot name an input'],
    [['flow', '-i', 'content=notes.md', '-i', 'content=notes.md'], 'twice'],
    [['flow', '-f', 'notes.md', '-o', 'notes.md/out'], 'is not a folder'],
    [['flow', '-s', '../workflows'], 'There is no sandbox "../workflows"'],
    [['plain.yaml', '-f', 'notes.md'], 'has no sandbox'],
  ];
  for (const [args, message] of cases) {
    expect(await box.command(['run', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
  expect(box.exists('home/sandbox')).toBe(false);
});

test.concurrent('an input may come through a pipe, and an empty one is remarked on', async () => {
  const box = await home({ 'home/workflows/flow.md': workflow([step('a')]), 'empty.md': '' });
  box.write({ 'replies.json': JSON.stringify({ a: writes({}) }) });
  const script = '"$0" "$1" run flow --json --replies replies.json -i other=empty.md --file <(echo Piped.)';
  const args = ['-c', script, process.execPath, builtFile('cli/main.js')];
  const { json, stderr } = await box.exec('bash', args, { env: box.homeEnv });
  expect(box.read(`${json.sandbox.path}/inputs/content.md`)).toBe('Piped.\n');
  expect(stderr).toContain('empty.md is empty.');
});

const NATIVE = `name: shout
workspace: { type: sandbox, copy_to: results }
inputs:
  text: { type: file, required: true }
nodes:
  - id: upper
    bash: echo spoilt > validation.json; echo upper >> "\${{ run.project }}/ran"; tr a-z A-Z < \${{ inputs.text }}
    save_as: outputs/upper.txt
  - id: quote
    bash: |
      until [ -e "\${{ run.project }}/go" ]; do sleep 0.05; done
      echo "\${{ nodes.upper.output }}!" "$(basename \${{ inputs.text }})"
outputs:
  said: \${{ nodes.quote.output }}
`;

test.concurrent('a native pipe has a sandbox too, which one run uses at a time', async () => {
  const box = await home({ 'shout.yaml': NATIVE, 'hello.txt': 'hello\n' });
  await box.command(['run', 'shout.yaml', '-f', 'hello.txt', '--id', 'one', '--detach']);
  const { id, path } = await eventually(
    async () => (await box.command(['status', 'one', '--json'])).json.sandbox ?? false,
  );
  await eventually(() => JSON.parse(box.read(`${path}/validation.json`)).steps.upper.validated);
  const refused = await box.command(['run', 'shout.yaml', '-s', id]);
  expect(refused).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Run "one" is still working in that sandbox'),
  });

  box.write({ go: '' });
  expect((await box.command(['wait', 'one'])).stdout).toBe('HELLO! text.txt\n');
  expect(box.read('results/upper.txt')).toBe('HELLO\n');
  expect((await box.command(['run', 'shout.yaml', '-s', id])).stdout).toBe('HELLO! text.txt\n');
  expect(box.read('ran')).toBe('upper\n');
});

test.concurrent("a start by name gives a file's content, and cannot name a file", async () => {
  const box = await home({ 'definitions/shout.yaml': NATIVE, go: '' });
  await box.command(['engine', 'up']);
  const start = (text) =>
    box.temporal([
      'workflow',
      'execute',
      '-t',
      'penstock',
      '--type',
      'shout',
      '--input',
      JSON.stringify({ text }),
      '-o',
      'json',
    ]);
  expect((await start(join(box.project, 'notes.md'))).stdout).toContain('a start by name cannot name one');
  expect(box.exists('.penstock/sandboxes')).toBe(false);
  expect((await start({ text: 'hi' })).json.result).toEqual({ said: 'HI! text.txt' });
});

test.concurrent("as a sub-pipe, a workflow works in its caller's sandbox", async () => {
  const caller = `name: caller\nworkspace: sandbox\ninputs: { text: { type: file } }
nodes: [{ id: call, pipe: flow, with: { content: "\${{ inputs.text }}" } }]
outputs: { artifact: "\${{ nodes.call.output.artifact }}" }`;
  const box = await home({ 'caller.yaml': caller, 'home/workflows/flow.md': workflow([step('a')]) });
  const { json } = await box.command(['run', 'caller.yaml', '-f', 'notes.md', '--json'], { '*': writes({ n: 1 }) });
  expect(json.outputs).toEqual({ artifact: { n: 1 } });
  expect(box.read(`${json.sandbox.path}/outputs/a.json`)).toBe('{"n":1}');
});

describeWithCorpus('every valid workflow of the corpus runs to its end', () => {
  const FILE = ['--file', 'notes.md'];
  test.concurrent.each([
    ['workflows/writing-kit.md', FILE, ['summary', 'ideas', 'writing-kit']],
    ['examples/writing-kit-2.0.0.md', FILE, ['analyze-content', 'generate-ideas', 'build-writing-kit']],
    ['examples/writing-kit-1.2.0-skills-list.md', FILE, ['summary', 'ideas', 'kit']],
    ['examples/video-to-blog.md', FILE, ['analyze-content', 'generate-ideas', 'build-outline']],
    ['examples/podcast-summary.md', FILE, ['analyze', 'shareable']],
    ['examples/daily-news-digest.md', [], ['fetch-news', 'compile-digest']],
    [
      'examples/compare-videos.md',
      ['-i', 'video1=notes.md', '-i', 'video2=notes.md'],
      ['analyze-first', 'analyze-second', 'compare'],
    ],
  ])('%s', async (file, args, order) => {
    const text = readFileSync(corpus('looplia', file), 'utf8');
    const fields = [...text.matchAll(/required_fields: \[(.*)\]/g)].flatMap(([, list]) => list.split(', '));
    const artifact = (by) => ({ ...Object.fromEntries(fields.map((name) => [name, [1, 2, 3, 4, 5]])), by });
    const box = await home({
      'home/workflows/real.md': text,
      'home/skills/media-reviewer/SKILL.md': skill('Reviews.'),
    });
    const replies = Object.fromEntries(order.map((id) => [id, writes(artifact(id))]));
    const { code, json } = await box.command(['run', 'real', '--json', ...args], replies);
    expect([code, json.order, json.outputs.artifact]).toEqual([0, order, artifact(order.at(-1))]);
    expect(Object.values(box.record(json.sandbox.id).steps).map(({ validated }) => validated)).toEqual(
      order.map(() => true),
    );
  });
});
