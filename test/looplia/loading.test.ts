import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findPipeByName, load } from '../../src/formats/index.ts';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { isTruthy } from '../../src/pipe/functions.ts';
import { fieldAt } from '../../src/pipe/json.ts';
import { clean, codesOf, loadFiles, pointedAt, project } from '../formats/support.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';
import { CONTENT, skill, step, workflow } from './support.ts';

const READER = { 'skills/reader/SKILL.md': skill('Reads.') };
const loadText = (text, options = {}) => loadFiles({ 'flow.md': text, ...READER }, options);
const evaluateIn = (expr, values) => evaluate(expr, (path) => fieldAt(values, path));
const promptOf = (node, inputs = { content: 'IN' }) =>
  evaluateIn(node.work.prompt, { run: { sandbox: 'sandbox/s' }, inputs });

describe('errors', () => {
  const a = step('a');
  test.each([
    [workflow([{ ...a, skill: undefined }]), "Step 'a' missing required 'skill' field"],
    [workflow([{ ...a, mission: ' ' }]), "Step 'a' missing required 'mission' field"],
    [workflow([{ ...a, output: null }]), "Step 'a' missing required 'output' field"],
    [workflow([{ ...a, input: undefined }]), 'Only these skills need none: search, browser-research, web-search.'],
    [workflow([{ ...a, input: [] }]), "Step 'a' has an empty 'input' list."],
    [workflow([{ ...a, run: 'agents/x' }]), "Step 'a' uses deprecated 'run:' syntax. Migrate to 'skill:' + 'mission:'"],
    [workflow([{ ...a, id: undefined }]), 'A step has no id.'],
    [workflow([a, a]), 'already has the id "a"'],
    [workflow([{ ...a, needs: ['b'] }]), "Unknown dependency 'b' in step 'a'"],
    [workflow([{ ...a, needs: ['a'] }]), 'Circular dependency detected: a'],
    [workflow([{ ...a, output: '${{ steps.a.output }}' }]), 'Circular dependency detected: a'],
    [
      workflow([{ ...a, needs: ['b'] }, step('b', { input: '${{steps.a.output}}' })]),
      'Circular dependency detected: a',
    ],
    [workflow([{ ...a, input: '${{ steps.b.output }}' }]), 'There is no step "b".'],
    [workflow([{ ...a, input: '${{ env.HOME }}/x' }]), '${{ env.HOME }} is not a variable.'],
    [workflow([{ ...a, output: '${{ sandbox }/x' }]), 'A variable is never closed.'],
    [workflow([{ ...a, input: '${{ inputs.b }}' }], { inputs: [{ name: 'c' }] }), 'The declared inputs are: c.'],
    [workflow([a], { inputs: [{ name: '../c' }] }), '"../c" cannot name an input.'],
    [workflow([{ ...a, validate: { min_quotes: 'three' } }]), '"min_quotes" must be a number'],
    [workflow([{ ...a, validate: { required_fields: 'title' } }]), '"required_fields" must be a list'],
    [workflow([{ ...a, skill: 'raeder' }]), 'There is no skill "raeder".'],
    [workflow([a], { skills: ['other'] }), 'There is no skill "other".'],
    [workflow([a], { name: undefined }), 'The workflow has no name.'],
    [workflow([]), 'The workflow has no steps.'],
    ['---\nname: old\noutputs:\n  a: { artifact: a.json, agent: x }\n---\n', "Looplia 0.5's layout"],
  ])('case %# gets its one error', async (text, message) => {
    const { valid, format, diagnostics } = await loadText(text);
    expect({ valid, format }).toEqual({ valid: false, format: 'looplia' });
    expect(diagnostics.map((one) => one.message)).toEqual([expect.stringContaining(message)]);
  });

  test('all problems come in one pass, each at its place', async () => {
    const result = await loadText(
      workflow([step('a', { needs: ['bb'], validate: { min_words: 3 } }), step('b', { skill: 'x' })]),
    );
    expect(result.diagnostics.map((one) => [one.severity, one.code, one.node, pointedAt(one)])).toEqual([
      ['error', 'unknown-depends', 'a', 'bb'],
      ['warning', 'unknown-criterion', 'a', 'min_words: 3'],
      ['error', 'unknown-skill', 'b', 'x'],
    ]);
  });

  test('a missing skill passes without resolving, and is a warning in a scripted run', async () => {
    const text = workflow([step('a', { skill: 'absent' })]);
    await clean(loadText(text, { resolve: false }));
    const scripted = await loadText(text, { scripted: true });
    expect([scripted.valid, codesOf(scripted)]).toEqual([true, ['unknown-skill']]);
  });

  test('a skill without instructions is a warning', async () => {
    const result = await loadFiles({ 'flow.md': workflow([step('a')]), 'skills/reader/SKILL.md': '' });
    expect([result.valid, codesOf(result)]).toEqual([true, ['empty-skill']]);
  });

  test('the list of input-less skills can be extended, and those get the web', async () => {
    const text = workflow([step('a', { input: undefined })]);
    const pipe = await clean(loadText(text, { env: { HOME: project(), PENSTOCK_INPUTLESS_SKILLS: 'x, reader' } }));
    expect(pipe.body.nodes[0].work.tools).toEqual(expect.arrayContaining(['web_search', 'web_fetch']));
    expect(pipe.workspace.needsFile).toBe(false);
  });
});

test('what Looplia reads but YAML rejects is accepted, in a file saved on Windows', async () => {
  const text = `\uFEFF---
name: 2024
version: 1.10
description: Digest: the short one
steps:
  - id: 1
    skill: reader
    mission: Find this: the "main" point
    input: [\${{ sandbox }}/a.md, \${{ inputs.b }}]
    output: \${{ sandbox }}/outputs/1.json
---
`;
  const pipe = await clean(loadText(text.replaceAll('\n', '\r\n')));
  expect(pipe.description).toBe('Digest: the short one');
  expect(pipe.records[0]).toMatchObject({ workflow: '2024', version: '1.10', finalStep: '1' });
  expect(promptOf(pipe.body.nodes[0], { b: 'B' })).toMatch(/Find this: the "main" point\n.*- sandbox\/s\/a.md\n- B\n/s);
});

test('steps are in file order with their needs first, and the first marked one is final', async () => {
  const steps = [
    step('d', { needs: ['c', 'a'] }),
    step('a', { final: true }),
    step('e', { final: true }),
    step('c', { input: '${{ steps.b.output }}' }),
    step('b'),
  ];
  const { body, records } = await clean(loadText(workflow(steps)));
  expect(body.nodes.map(({ id, dependsOn }) => `${id}<${dependsOn}`)).toEqual(['b<', 'c<b', 'a<c', 'd<c,a', 'e<d']);
  expect(records[0].steps.map(({ id }) => id)).toEqual(['d', 'a', 'e', 'c', 'b']);
  expect(body.result).toEqual(['a']);
  expect((await clean(loadText(workflow([step('y', { needs: ['z'] }), step('z')])))).body.result).toEqual(['y']);
});

test('variables give paths, in a mission too, and an optional input that is absent is dropped', async () => {
  const mission = 'Compare with ${{steps.a.output}}, keep ${{ other }} and ${{ steps.a.output.title }}.';
  const steps = [step('a'), step('b', { mission, input: ['${{ inputs.extra }}', CONTENT, 'profile.json'] })];
  const pipe = await clean(loadText(workflow(steps, { inputs: [{ name: 'extra', required: false }] })));
  const [, b] = pipe.body.nodes;
  expect(promptOf(b)).toContain(
    'Compare with sandbox/s/outputs/a.json, keep ${{ other }} and ${{ steps.a.output.title }}.',
  );
  expect(promptOf(b)).toContain('order:\n- IN\n- profile.json\n');
  expect(promptOf(b, { content: 'IN', extra: 'EXTRA' })).toContain('order:\n- EXTRA\n- IN\n');
  expect(pipe.inputs.map(({ name, required }) => [name, required])).toEqual([
    ['extra', false],
    ['content', true],
  ]);
});

describe('criteria', () => {
  async function check(validate, output) {
    const [{ checks }] = (await clean(loadText(workflow([step('a', { validate })])))).body.nodes;
    return checks.map(({ name, test: condition, passed = { literal: 'OK' }, failed }) => {
      const holds = isTruthy(evaluateIn(condition, { output }));
      return `${holds ? '+' : '-'} ${name}: ${evaluateIn(holds ? passed : failed, { output })}`;
    });
  }
  const all = {
    has_hooks: true,
    min_outline_sections: 2,
    min_key_points: 2,
    min_quotes: 1,
    required_fields: ['hooks'],
  };

  test('pass, in a fixed order', async () => {
    const output = { hooks: [1], importantQuotes: [1], bullets: [1], keyPoints: [1, 2, 3], suggestedOutline: [1, 2] };
    expect(await check(all, output)).toEqual([
      '+ has_hooks: OK',
      '+ min_quotes: Found 1 quotes (min: 1)',
      '+ min_key_points: Found 3 key points (min: 2)',
      '+ min_outline_sections: Found 2 outline sections (min: 2)',
      '+ has_hooks: Found 1 hooks',
    ]);
  });

  test.each([
    [null],
    [[1, 2]],
    ['{"hooks": [1]}'],
    [
      {
        hooks: null,
        importantQuotes: '[1]',
        summary: { bullets: [1, 2] },
        suggestedOutline: { sections: [1, 2], a: 1 },
      },
    ],
  ])('fail for %j', async (output) => {
    expect(await check(all, output)).toEqual([
      '- has_hooks: Missing required field: hooks',
      '- min_quotes: Found 0 quotes, need at least 1',
      '- min_key_points: Found 0 key points, need at least 2',
      '- min_outline_sections: Found 0 sections, need at least 2',
      '- has_hooks: No hooks found in artifact',
    ]);
  });

  test('a path enters maps and lists but not text, and empty values are present', async () => {
    const output = { a: '', b: 0, c: false, d: [{ e: {} }], text: '{"x": 1}' };
    const present = ['a', 'b', 'c', 'd.0.e', 'd.length'];
    const absent = ['d.1', 'text.x', 'text.length', 'constructor'];
    expect(await check({ required_fields: [...present, ...absent] }, output)).toEqual([
      ...present.map((name) => `+ has_${name}: OK`),
      ...absent.map((name) => `- has_${name}: Missing required field: ${name}`),
    ]);
  });

  test('hooks count in either place, a minimum of 0 needs no field, and false checks nothing', async () => {
    expect(await check({ has_hooks: true }, { hooks: [1], ideas: { hooks: [] } })).toEqual([
      '+ has_hooks: Found 1 hooks',
    ]);
    expect(await check({ has_hooks: true }, { ideas: { hooks: [1, 2] } })).toEqual(['+ has_hooks: Found 2 hooks']);
    expect(await check({ min_quotes: 0, has_hooks: false }, {})).toEqual(['+ min_quotes: Found 0 quotes (min: 0)']);
  });
});

describe('the home', () => {
  const inHome = async (files, env = {}) => {
    const folder = project(files);
    const place = { project: folder, env: { HOME: project(), LOOPLIA_HOME: folder, ...env } };
    const { path } = await findPipeByName('by-file-name', place);
    return (await clean(load(path, place))).body.nodes.map(({ work }) => work);
  };

  test('the last plugin wins a name, and brings its siblings and no others', async () => {
    const [work] = await inHome({
      'workflows/by-file-name.md': workflow([step('a')], { skills: ['listed'] }),
      'skills/reader/SKILL.md': skill('From the home.'),
      'old/skills/listed/SKILL.md': skill('Listed.'),
      'plugins/a/skills/reader/SKILL.md': skill('From a.'),
      'plugins/a/skills/stranger/SKILL.md': skill('Unrelated.'),
      'plugins/b/skills/reader/SKILL.md': skill('From b.', 'not YAML\ntools: Read, Skill, Bash(git log:*)'),
      'plugins/b/skills/sibling/SKILL.md': skill('Sibling.'),
      'plugins/b/skills/spoilt/SKILL.md': 'a\0\0b',
    });
    expect(work.skills).toMatchObject([{ name: 'reader', description: 'From b.', instructions: 'From b.' }]);
    expect(work.loadableSkills.map(({ name }) => name)).toEqual(['listed', 'sibling']);
    expect(work.tools).toEqual(['read', 'grep', 'find', 'ls', 'write', 'edit', 'Read', 'Bash(git log:*)']);
  });

  test("a model is the step's, else the skill's, else the default, and tiers can be remapped", async () => {
    const files = {
      'workflows/by-file-name.md': workflow([step('a', { model: 'x/y' }), step('b'), step('c', { skill: 'plain' })]),
      'plugins/looplia-core/skills/reader/SKILL.md': skill('Reads.', 'model: opus'),
      'skills/plain/SKILL.md': skill('Plain.'),
    };
    const models = async (...args) => (await inHome(...args)).map(({ model }) => model);
    const settings = { ...files, 'looplia.setting.json': '{"agents": {"main": "set"}}' };
    expect(await models(files)).toEqual(['x/y', 'opus', 'haiku']);
    expect(await models(settings, { ANTHROPIC_DEFAULT_OPUS_MODEL: 'big' })).toEqual(['x/y', 'big', 'set']);
    expect(await models(settings, { LOOPLIA_AGENT_MODEL_MAIN: 'main' })).toEqual(['x/y', 'opus', 'main']);
  });

  test('LOOPLIA_DEV takes plugins from a checkout', async () => {
    const checkout = project({ 'plugins/looplia-writer/skills/reader/SKILL.md': skill('In the checkout.') });
    const files = { 'workflows/by-file-name.md': workflow([step('a')]), ...READER };
    const [work] = await inHome(files, { LOOPLIA_DEV: 'true', LOOPLIA_DEV_ROOT: checkout });
    expect(work.skills[0].instructions).toBe('In the checkout.');
  });
});

test.each([
  ['inputs: { a: { type: file } }\nnodes: [{ id: a, bash: ls }]', 'needs-sandbox'],
  ['nodes: [{ id: a, pipe: ./flow.md, with: { content: a.md } }]', 'needs-sandbox'],
  ['nodes: [{ id: a, prompt: "${{ run.sandbox }}" }]', 'unknown-reference'],
  ['workspace: { type: scratch, copy_to: out }\nnodes: [{ id: a, bash: ls }]', 'misplaced-key'],
])('a native pipe is refused what needs a sandbox: %s', async (yaml, code) => {
  const files = { 'pipe.yaml': `name: p\n${yaml}`, 'flow.md': workflow([step('a')]), ...READER };
  expect(codesOf(await loadFiles(files))).toEqual([code]);
});

describeWithCorpus('the corpus', () => {
  const rows = readFileSync(corpus('looplia', 'SOURCES.tsv'), 'utf8')
    .split('\n')
    .map((line) => line.split('\t'))
    .filter((row) => /^(in)?valid$/.test(row[5]));
  const CAUSES = {
    'workflows/writing-kit-1.0.0-run-syntax.md': ['deprecated-run', 'deprecated-run', 'deprecated-run'],
    'examples/news-monitor.yaml': ['missing-frontmatter'],
    'examples/video-analyzer-no-mission.md': ['missing-key'],
  };

  test.each(rows.map((row) => [row[0], row[5], Number(row[6])]))('%s is %s', async (file, verdict, steps) => {
    const result = await load(corpus('looplia', file), { env: { HOME: project() }, resolve: false });
    expect([result.format, result.valid, codesOf(result)]).toEqual([
      'looplia',
      verdict === 'valid',
      CAUSES[file] ?? [],
    ]);
    expect(result.pipe?.body.nodes.length).toBe(result.valid ? steps : undefined);
  });

  test('real skills load, also those whose front matter is not YAML', async () => {
    const pipe = await clean(load(join(corpus('looplia'), 'workflows/writing-kit.md'), { env: { HOME: project() } }));
    expect(pipe.body.nodes.map(({ work }) => work.model)).toEqual(['haiku', 'haiku', 'sonnet']);
    const { skills, loadableSkills } = pipe.body.nodes[1].work;
    expect([...skills, ...loadableSkills].filter((one) => one.description && one.instructions)).toHaveLength(6);
  });
});
