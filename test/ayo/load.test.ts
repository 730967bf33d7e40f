import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { findPipe, listPipes, load } from '../../src/formats/index.ts';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { resolveInputs } from '../../src/pipe/inputs.ts';
import { clean, codesOf, loadFiles, project } from '../formats/support.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';

const published = (steps, more = {}) => ({
  name: 'f',
  steps: steps.map((step, at) => ({ name: 'abc'[at], agent: '@ayo', prompt: 'Go.', ...step })),
  ...more,
});
const typed = (steps, more = {}) => ({
  version: 1,
  name: 'f',
  steps: steps.map((step, at) => ({ id: 'abc'[at], type: 'shell', run: 'true', ...step })),
  ...more,
});
const loading = (flow, files = {}, options = {}) => loadFiles({ 'f.yaml': stringify(flow), ...files }, options);

describeWithCorpus('the corpus', () => {
  test.each(readdirSync(corpus('ayo')).filter((name) => name.endsWith('.yaml')))('%s', async (name) => {
    const folder = project();
    const result = await load(corpus('ayo', name), { project: folder, env: { HOME: folder } });
    expect(result).toMatchObject({ format: 'ayo', valid: true });
    expect(codesOf(result)).not.toContain('unknown-key');
  });
});

test("flows are found by name in ayo's folders, and a shell flow says why it cannot run", async () => {
  const flow = (name) => stringify({ ...typed([{}]), name });
  const folder = project({
    '.ayo/flows/x.yml': flow('one'),
    'config/flows/x.yaml': flow('one'),
    'home/.local/share/ayo/flows/y.yaml': flow('two'),
    '.ayo/flows/old/flow.sh': '#!/bin/bash\n# ayo:flow\n# name: scripted\n\necho "{a: [}"\n',
    '.ayo/flows/helper.sh': 'echo "{a: [}" : : \n# ayo:flow\n',
  });
  const place = { project: folder, env: { HOME: join(folder, 'home'), AYO_CONFIG: join(folder, 'config') } };
  expect((await listPipes(place)).map(({ name, format }) => `${format} ${name}`)).toEqual([
    'ayo one',
    'ayo scripted',
    'ayo two',
  ]);
  expect(await findPipe('one', place)).toEqual({ path: join(folder, '.ayo/flows/x.yml') });
  expect(await load(join(folder, '.ayo/flows/old/flow.sh'), place)).toMatchObject({
    format: 'ayo',
    valid: false,
    diagnostics: [{ code: 'unsupported', line: 2 }],
  });
});

test('listed inputs are required, a default replaces null, and others pass through', async () => {
  const inputs = [
    { name: 'n', type: 'number' },
    { name: 'o', required: true, default: { a: 1 } },
    { name: 'x', required: false },
  ];
  const pipe = await clean(loading(published([{}], { inputs })));
  expect(resolveInputs(pipe, { n: 1.5, o: null, more: 1 })).toEqual({
    values: { n: 1.5, o: { a: 1 }, more: 1 },
    problems: [],
  });
  expect(resolveInputs(pipe, {}).problems).toEqual([expect.stringContaining('"n" is required')]);
  expect(resolveInputs(pipe, { n: '1' }).problems).toEqual([expect.stringContaining('must be a number')]);
});

test.each([published, typed])('an input schema is checked all the way down (%#)', async (flow) => {
  const entry = { type: 'object', required: ['size'], properties: { size: { enum: ['s', 'l'] } } };
  const input = { type: 'object', required: ['rows'], properties: { rows: { type: 'array', items: entry }, x: {} } };
  const pipe = await clean(loading(flow([{}], { input })));
  const problems = [{ rows: [{ size: 's' }] }, {}, { rows: [{ size: 's' }, {}] }, { rows: [{ size: 'm' }] }];
  expect(problems.map((given) => resolveInputs(pipe, given).problems.join())).toEqual([
    '',
    expect.stringContaining('"rows" is required'),
    'Input "rows.1" needs the field "size".',
    'Input "rows.0.size" must be one of s, l, but got "m".',
  ]);
});

test('a step that is read is waited for, with a warning only in the published schema', async () => {
  const reads = '{{.steps.a.output}} {{.steps.b.status}}';
  const viaB = await clean(loading(published([{}, { depends_on: ['a'] }, { depends_on: ['b'], prompt: reads }])));
  expect(viaB.body.nodes[2].dependsOn).toEqual(['b']);
  const implied = await loading(published([{ condition: '{{.steps.b.status}} == failed' }, {}]));
  expect([codesOf(implied), implied.pipe.body.nodes[0].dependsOn]).toEqual([['implied-dependency'], ['b']]);
  const one = await clean(loading(typed([{}, {}, { when: '{{ steps.a.stdout }}', run: 'echo {{ steps.b.stdout }}' }])));
  expect(one.body.nodes[2]).toMatchObject({ dependsOn: ['b', 'a'], timeoutMs: 300_000 });
});

test('values in a webhook are percent-encoded, unless one is the whole address', async () => {
  const url = async (webhook) =>
    evaluate(
      (await clean(loading(published([{}], { on_error: { webhook } })))).hooks.onError[0].work.url,
      () => 'h://a b',
    );
  expect(await url('{{ .input.x }}')).toBe('h://a b');
  expect(await url('/{{.input.x}}{{if .input.x}}?q={{.input.x}}{{end}}')).toBe('/h%3A%2F%2Fa%20b?q=h%3A%2F%2Fa%20b');
});

test('triggers', async () => {
  const triggers = [
    { type: 'cron', schedule: '30 0 9 * * MON', params: { n: 1 }, enabled: false },
    { id: 'often', type: 'cron', schedule: '@every 1h30m' },
    { id: 'flat', type: 'watch', path: './src' },
    {
      id: 'deep',
      type: 'watch',
      path: '~/notes',
      patterns: ['*.md'],
      recursive: true,
      exclude: ['*.tmp'],
      debounce: '5s',
    },
  ];
  const { pipe } = await loading(typed([{}], { triggers }), {}, { env: { HOME: '/nobody' } });
  expect(pipe.triggers).toMatchObject([
    { name: 'cron-1', kind: 'cron', schedule: '30 0 9 * * MON', inputs: { n: 1 }, enabled: false },
    { name: 'often', kind: 'interval', everyMs: 5_400_000, enabled: true },
    { kind: 'watch', folder: './src', patterns: ['*'], events: ['create', 'modify'], debounceMs: 2000 },
    { folder: '/nobody/notes', patterns: ['**/*.md'], exclude: ['**/*.tmp'], debounceMs: 5000 },
  ]);
});

describe('agents', () => {
  const AGENT = '.config/ayo/agents/@kim';
  const files = {
    [`${AGENT}/system.md`]: 'Kim.',
    [`${AGENT}/other.md`]: 'Other.',
    [`${AGENT}/skills/sort/SKILL.md`]: 'Own.',
    '.config/ayo/skills/sort/SKILL.md': 'Shared.',
    '.config/ayo/ayo.json': '{"default_model": "gpt-5"}',
    '.local/share/ayo/plugins/pack/skills/count/SKILL.md': 'Plugin.',
  };
  const workWith = async (config, step = {}) => {
    const all = { ...files, [`${AGENT}/config.json`]: JSON.stringify(config, null, '\t') };
    return (await loading(published([{ agent: 'kim', ...step }]), all)).pipe.body.nodes[0].work;
  };
  const names = (skills) => skills.map(({ name }) => name);

  test('both spellings of the config are read', async () => {
    expect(await workWith({})).toMatchObject({
      system: { literal: 'Kim.' },
      model: 'openai/gpt-5',
      tools: [],
      identity: 'kim',
    });
    expect(await workWith({ tools: ['bash', 'ticket'], model: 'sonnet', memory: { enabled: true } })).toMatchObject({
      model: 'sonnet',
      tools: ['bash'],
      builtins: ['board', 'memory'],
    });
    expect(await workWith({ tools: ['file'], allowed_tools: ['bash'], system_file: 'other.md' })).toMatchObject({
      system: { literal: 'Other.' },
      tools: ['bash'],
    });
    expect((await workWith({ tools: ['file', 'bash'], trust: 'minimal' })).tools).toEqual([]);
  });

  test("a step's skills are added to the agent's, and with none named all are on offer", async () => {
    const { skills, loadableSkills } = await workWith({ skills: ['sort'] }, { skills: ['count', 'sort'] });
    expect([skills.map(({ instructions }) => instructions), loadableSkills]).toEqual([['Own.', 'Plugin.'], undefined]);
    expect(names((await workWith({})).loadableSkills)).toEqual(['sort', 'count']);
    expect(names((await workWith({ exclude_skills: ['sort'] })).loadableSkills)).toEqual(['count']);
    expect(names((await workWith({ ignore_shared_skills: true })).loadableSkills)).toEqual(['sort']);
  });

  test('what is missing stops only a run that asks models', async () => {
    const flow = published([{ agent: '@kin', skills: ['nothing'] }]);
    for (const scripted of [undefined, true, false]) {
      const result = await loading(flow, files, { scripted });
      expect([result.valid, ...codesOf(result)]).toEqual([scripted !== false, 'unknown-agent', 'unknown-skill']);
      expect(result.diagnostics[0].fix).toBe('Did you mean "@kim"?');
    }
    await clean(loading(flow, files, { resolve: false }));
  });
});

const agentStep = { type: 'agent', agent: '@ayo', prompt: 'Go.', run: undefined };

test.each([
  ['error', 'mixed-schemas', { name: 'f', steps: [...published([{}]).steps, ...typed([{}]).steps] }],
  ['error', 'duplicate-node-id', published([{}, { name: 'a' }])],
  ['error', 'unknown-depends', published([{ depends_on: ['x'] }])],
  ['error', 'cycle', published([{ depends_on: ['b'] }, { depends_on: ['a'] }])],
  ['error', 'cycle', published([{ prompt: '{{.steps.a.output}}' }])],
  ['error', 'unknown-step', published([{ prompt: '{{.steps.x.output}}' }])],
  ['error', 'unknown-step', published([{}], { outputs: [{ name: 'o', from: 'x' }] })],
  ['error', 'invalid-value', published([{ on_error: 'ignore' }])],
  ['error', 'invalid-value', published([{ retries: -1 }])],
  ['error', 'invalid-value', published([{ agent: '@../x' }])],
  ['error', 'invalid-duration', published([{ timeout: 30 }])],
  ['error', 'duplicate-input', published([{}], { inputs: [{ name: 'i' }, { name: 'i' }] })],
  ['error', 'invalid-input', published([{}], { inputs: [{ name: 'i', type: 'array', default: 'x' }] })],
  ['error', 'unsafe-placeholder', published([{}], { on_error: { run: 'eval {{.flow.error}}' } })],
  ['warning', 'wrong-type', published([{}], { version: 1 })],
  ['warning', 'no-retries', published([{ on_error: 'retry' }])],
  ['warning', 'retries-before-fail', published([{ on_error: 'fail', retries: 1 }])],
  ['warning', 'unknown-key', published([{ retrys: 1 }])],
  ['error', 'invalid-value', typed([{}], { version: 2 })],
  ['error', 'later-step', typed([{ depends_on: ['b'] }, {}])],
  ['error', 'later-step', typed([{ run: 'echo {{ steps.a.stdout }}' }])],
  ['error', 'missing-key', typed([{ run: undefined }])],
  ['error', 'misplaced-key', typed([{ ...agentStep, run: 'true' }])],
  ['error', 'unsupported', typed([{ type: 'squad' }])],
  ['error', 'unsafe-placeholder', typed([{ run: 'echo $(( {{ params.n }} ))' }])],
  ['error', 'misplaced-key', typed([{}], { triggers: [{ id: 't', type: 'cron', schedule: '@daily', path: '.' }] })],
  ['error', 'invalid-value', typed([{}], { triggers: [{ id: 't', type: 'cron', schedule: 'at nine' }] })],
  ['error', 'invalid-value', typed([{}], { triggers: [{ id: 't', type: 'cron', schedule: '0 25 * * *' }] })],
  ['warning', 'unsupported', typed([{ ...agentStep, squad: '#team' }])],
  ['warning', 'invalid-condition', typed([{ when: '{{ params.n }} == 1' }])],
])('%s %s (%#)', async (severity, code, flow) => {
  expect(await loading(flow)).toMatchObject({ format: 'ayo', diagnostics: [{ severity, code }] });
});
