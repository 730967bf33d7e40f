import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { stringify } from 'yaml';
import { findPipe, load } from '../../src/formats/index.ts';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { fieldAt } from '../../src/pipe/json.ts';
import { mapOf, pipeOrDiagnostic, textFrom } from '../formats/arbitrary.ts';
import { clean, codesOf, loadFiles, pointedAt, project } from '../formats/support.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';

const pipeline = (steps, more = {}) => ({
  id: 'p',
  name: 'P',
  version: '1',
  agents: [{ id: 'ann', name: 'Ann' }],
  steps: steps.map((step, at) => ({ id: 'ABC'[at], agent: 'ann', input: 'Go.', ...step })),
  ...more,
});
const loading = (steps, more?, files = {}, options = {}) =>
  loadFiles({ 'pipelines/file.yml': stringify(pipeline(steps, more)), ...files }, options);
const firstNode = async (...args: Parameters<typeof loading>) => (await loading(...args)).pipe.body.nodes[0];

describeWithCorpus('the corpus', () => {
  test.each(readdirSync(corpus('djinnbot')).filter((name) => name.endsWith('.yml')))('%s', async (name) => {
    const result = await load(corpus('djinnbot', name), { project: project(), env: {} });
    expect(result).toMatchObject({ format: 'djinnbot', valid: !name.startsWith('invalid') });
  });
});

test('a pipeline is found by its id, and takes an unquoted version', async () => {
  const folder = project({ 'pipelines/file.yml': stringify(pipeline([{}])).replace('"1"', '1.0') });
  const path = join(folder, 'pipelines/file.yml');
  expect(await findPipe('p', { project: folder, env: { HOME: folder } })).toEqual({ path });
  expect(await clean(load(path, { project: folder }))).toMatchObject({ name: 'p', messageInput: 'task_description' });
});

describe('templates', () => {
  const render = async (input, data) =>
    evaluate((await firstNode([{ input }])).work.prompt, (path) => fieldAt(data, path));
  const vars = { a: 'A', zero: '0', no: 'false', none: '[]', blank: ' \n', code: '{{a}}' };

  test.each([
    ['{{a}} {{ a }} {{A}}.', 'A A .'],
    ['{{code}}', '{{a}}'],
    ['{% if zero %}1{% endif %}{%if no%}2{%endif%}{% if none %}3{% endif %}', '123'],
    ['{% if blank %}1{% else %}2{% endif %}{% if unset %}3{% endif %}', '2'],
    ['\n{% if a %}\n{% if unset %}1{% endif %}{{a}}\n{% endif %}\n', '\n\nA\n\n'],
    ['{% if a %}{% if not a %}{{a}}{% else %}2{% endif %}{% endif %}', '{% if not a %}A{% else %}2{% endif %}'],
    ['{% if a %}{{a}}', '{% if a %}A'],
    ...['{"k": {"j": 1}}', '{{a.b}} {{a | upper}}', '{% endif %}{% else %}', '{# c #}'].map((text) => [text, text]),
  ])('%j', async (input, expected) => {
    expect(await render(input, { vars })).toBe(expected);
  });

  test('an output beats an input, which beats the context; the task beats an output', async () => {
    const human_context = '{"x": "context", "y": "context", "z": "context", "n": 5}';
    const inputs = { x: 'input', y: 'input', task_description: 'task', human_context };
    const data = { inputs, vars: { x: 'output', task_description: 'output' } };
    expect(await render('{{x}} {{y}} {{z}} [{{n}}] {{task_description}}', data)).toBe('output input context [] task');
    expect(await render('{{human_context}}', data)).toBe(human_context);
    expect(await render('{{task_description}}', { vars: data.vars })).toBe('output');
  });

  test('a loop gives its items as text', async () => {
    const items = ['a', { k: 1 }, { k: 2 }];
    const at = (index) => render('{{current_item}} {{completed_items}}', { items, index, item: items[index] });
    expect([await at(0), await at(2)]).toEqual(['a []', String.raw`{"k":2} ["a","{\"k\":1}"]`]);
  });

  test('any text gives a prompt, and text without tags stays as it is', () => {
    const pieces = ['{{', '}}', '{%', '%}', 'if ', '{% if a %}', '{% else %}', '{% endif %}', '{{a}}', ...'a{} -\n'];
    const property = fc.asyncProperty(textFrom(pieces), async (input) => {
      const pipe = await pipeOrDiagnostic(pipeline([{ input }]), 'djinnbot');
      const prompt = evaluate(pipe.body.nodes[0].work.prompt, () => null);
      expect(prompt).toEqual(/\{\{ *\w+ *\}\}|endif/.test(input) ? expect.any(String) : input);
    });
    return fc.assert(property, { seed: 5, numRuns: 400 });
  });

  test.each([
    ['{{'.repeat(200_000), true],
    [`{%${' '.repeat(400_000)}`, true],
    ['{% if a %}'.repeat(50_000), false],
  ])('a very long one is dealt with (%#)', async (input, isValid) => {
    expect(Boolean(await pipeOrDiagnostic(pipeline([{ input }]), 'djinnbot'))).toBe(isValid);
  });
});

test('any value under any key of a step gives a pipe or a diagnostic', () => {
  const keys = ['onResult', 'loop', 'over', 'goto', 'notify', 'agent', 'outputSchema', 'name', 'schema', 'type', 'id'];
  const property = fc.asyncProperty(mapOf(keys, ['A', 'ann']), async (step) => {
    await pipeOrDiagnostic(pipeline([step]), 'djinnbot');
  });
  return fc.assert(property, { seed: 5, numRuns: 300 });
});

describe('routes', () => {
  const targets = async (...steps) => (await firstNode(steps)).routes.map(({ to }) => to);

  test('goto beats retry, which beats continueLoop; an action that moves nowhere follows onComplete', async () => {
    const onResult = {
      G: { goto: 'B', retry: true },
      R: { retry: true, continueLoop: true },
      C: { continueLoop: true },
      N: {},
    };
    const [A, B, C] = [{ goto: 'A' }, { goto: 'B' }, { goto: 'C' }];
    expect(await targets({ onResult, onComplete: 'C' }, {}, {})).toEqual([B, A, 'advance', C, C]);
    expect(await targets({ onResult: { N: null } }, {})).toEqual(['end', { fail: expect.stringContaining('is N') }]);
  });

  test('nothing falls through, unless the step below depends on it', async () => {
    expect(await targets({}, {})).toEqual([{ fail: expect.any(String) }]);
    expect(await targets({}, { dependsOn: ['A'] })).toEqual([{ goto: 'B' }]);
  });

  test('a loop ends in onAllComplete, else onComplete, else the end', async () => {
    const done = async (step) => (await firstNode([step, {}, {}])).cursor.done;
    expect(await done({ loop: { over: 'x', onAllComplete: 'B' }, onComplete: 'C' })).toEqual({ goto: 'B' });
    expect(await done({ loop: { over: 'x' }, onComplete: 'C' })).toEqual({ goto: 'C' });
    expect(await done({ loop: { over: 'x' } })).toBe('end');
  });
});

test('limits come from the step, then defaults, then the environment', async () => {
  const env = { PENSTOCK_DJINNBOT_MAX_RETRIES: '3', PENSTOCK_DJINNBOT_MAX_VISITS: '7' };
  const limits = (timeoutMs, attempts, maxVisits) => ({ timeoutMs, retry: { attempts }, maxVisits });
  const defaults = { timeout: 10, timeoutSeconds: 20, maxRetries: 1, max_visits: 2 };
  expect(await firstNode([{}])).toMatchObject(limits(300_000, 1, 50));
  expect(await firstNode([{}], {}, {}, { env })).toMatchObject(limits(300_000, 4, 7));
  expect(await firstNode([{}], { defaults }, {}, { env })).toMatchObject(limits(20_000, 2, 2));
  expect(await firstNode([{ timeout: 5, maxRetries: 0 }], { defaults })).toMatchObject(limits(5000, 1, 2));
  const bad = await loading([{}], {}, {}, { env: { PENSTOCK_DJINNBOT_MAX_VISITS: '0' } });
  expect(bad).toMatchObject({ valid: false, diagnostics: [{ message: 'PENSTOCK_DJINNBOT_MAX_VISITS is "0".' }] });
});

test("a model is the step's, the agent's, the default, the persona's or DjinnBot's", async () => {
  const config = { 'agents/ann/config.yml': 'model: xai/persona' };
  const agents = [{ id: 'ann', name: 'Ann', model: 'custom-lab/agent' }];
  const defaults = { model: 'meta/default' };
  const nodes = await Promise.all([
    firstNode([{ model: 'bare' }], { agents, defaults }, config),
    firstNode([{}], { agents, defaults }, config),
    firstNode([{}], { defaults }, config),
    firstNode([{}], {}, config),
    firstNode([{}]),
  ]);
  expect(nodes.map(({ work }) => work.model).join(' ')).toBe(
    'openrouter/bare custom-lab/agent openrouter/meta/default xai/persona openrouter/moonshotai/kimi-k2.5',
  );
});

test("a persona is its path, else the agent's folder, else its name", async () => {
  const system = async (persona, files) =>
    (await firstNode([{}], { agents: [{ id: 'ann', name: 'Ann', persona }] }, files)).work.system.literal;
  const names = ['AGENTS', 'DECISION', 'IDENTITY', 'PULSE', 'SOUL'];
  const folder = Object.fromEntries(names.map((name) => [`agents/ann/${name}.md`, name]));
  expect(await system('docs/ann.md', { ...folder, 'docs/ann.md': 'FILE' })).toBe('FILE');
  expect(await system('docs/ann.md', { ...folder, 'agents/_templates/MEMORY_TOOLS.md': 'MEMORY' })).toBe(
    'IDENTITY\n\nSOUL\n\nDECISION\n\nAGENTS\n\nMEMORY',
  );
  expect(await system('docs/ann.md', {})).toBe('You are Ann.');
});

test("an agent's tools replace the defaults, and a structured step has none", async () => {
  const tools = async (step, own?, defaults?) =>
    (await firstNode([step], { agents: [{ id: 'ann', name: '', tools: own }], defaults: { tools: defaults } })).work
      .tools;
  expect(await tools({})).toBe('all');
  expect(await tools({}, ['research', 'remember'], ['bash'])).toEqual(['web_search']);
  expect(await tools({ outputs: ['x'] }, undefined, ['bash'])).toEqual(['bash', 'write']);
  expect(await tools({ outputSchema: { name: 'n', schema: {} } }, ['bash'])).toEqual([]);
});

test.each([
  ['error', 'unknown-target', 'b', [{ onResult: { X: { goto: 'b' } }, onComplete: 'B' }, {}]],
  ['error', 'unknown-target', 'Z', [{ loop: { over: 'x', onAllComplete: 'Z' } }]],
  ['error', 'unknown-agent', 'bob', [{ agent: 'bob' }]],
  ['error', 'unknown-agent', 'bob', [{ onResult: { X: { notify: { agent: 'bob', message: 'm' } } } }]],
  ['error', 'duplicate-node-id', 'A', [{ onComplete: 'A' }, { id: 'A' }]],
  ['error', 'wrong-type', 'often', [{ maxRetries: 'often' }]],
  ['error', 'invalid-schema', 'thing', [{ outputSchema: { name: 'n', schema: { type: 'thing' } } }]],
  ['warning', 'unreachable', 'B', [{ onResult: { X: {} } }, {}]],
  ['warning', 'no-loop', 'true', [{ onResult: { X: { continueLoop: true } } }]],
  ['warning', 'template-text', '{{a.b}}', [{ input: 'See {{a.b}}' }]],
  ['warning', 'unknown-key', 'oncomplete: A', [{ oncomplete: 'A' }]],
])('%s %s at %s', async (severity, code, where, steps) => {
  const result = await loading(steps);
  expect(codesOf(result)).toEqual([code]);
  expect([result.diagnostics[0].severity, pointedAt(result.diagnostics[0])]).toEqual([severity, where]);
});
