import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { listPipes, load } from '../../src/formats/index.ts';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { isTruthy } from '../../src/pipe/functions.ts';
import { fieldAt } from '../../src/pipe/json.ts';
import { delayBeforeRetry } from '../../src/pipe/retry.ts';
import { clean, codesOf, loadFiles, pointedAt, project } from '../formats/support.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';
import { inRow, loadWorkflow, nodesOf, workflow } from './support.ts';

const valueIn = (expr, world = {}) => evaluate(expr, (path) => fieldAt(world, path));
const done = (output, more = {}) => ({ status: 'completed', output, ...more });
const bash = (id, more = {}) => ({ id, bash: 'true', ...more });
const ask = (id, more = {}) => ({ id, prompt: 'Go.', ...more });
const loop = (more = {}) => ({ prompt: 'Go.', until: 'DONE', max_iterations: 3, ...more });
const FLAG = { type: 'object', required: ['ok'], properties: { ok: { type: 'boolean' }, note: { type: 'string' } } };

describeWithCorpus('the Archon corpus', () => {
  const INVALID = {
    'SteveGJones--sdlc-feature-development.yaml': 'multiple-execution-kinds',
    'joseph-fajen--deja-add-tests.yaml': 'older-form',
  };
  const files = readdirSync(corpus('archon')).filter((name) => name.endsWith('.yaml'));
  test('has 25 files', () => expect(files).toHaveLength(25));
  test.each(files)('%s gets its verdict', async (name) => {
    const { format, diagnostics } = await load(corpus('archon', name), { resolve: false });
    expect(format).toBe('archon');
    expect(diagnostics.find(({ severity }) => severity === 'error')?.code).toBe(INVALID[name]);
  });
});

test('the example loads without a warning', async () => {
  const folder = fileURLToPath(new URL('../../definitions/archon', import.meta.url));
  await clean(
    load(join(folder, '.archon/workflows/release-notes.yaml'), { project: project(), env: { HOME: project() } }),
  );
});

test.each([
  ['archon', workflow([{ id: 'a', bash: 'echo "$ARGUMENTS"' }])],
  ['archon', workflow([ask('a', { context: 'fresh' })])],
  ['native', workflow([{ id: 'a', bash: 'git diff $BASE_BRANCH', timeout: 18_000 }])],
  ['native', workflow([bash('a'), { id: 'b', bash: 'echo ${{ nodes.a.output }} $BASE_BRANCH' }])],
])('outside .archon, a file is %s for what it holds', async (format, text) => {
  expect((await loadFiles({ 'one.yaml': text })).format).toBe(format);
});

test.each([
  ['no-execution-kind', [{ id: 'a', bash: '  ' }]],
  ['multiple-execution-kinds', [bash('a', { prompt: 'x' })]],
  ['duplicate-node-id', [bash('a'), bash(' a ')]],
  ['duplicate-node-id', [bash('a'), { id: 'g', loop_group: { until: 'X', max_iterations: 1, nodes: [bash('a')] } }]],
  ['invalid-node-id', [bash('INPUTS')]],
  ['unknown-depends', [bash('a', { depends_on: ['b'] })]],
  ['cycle', [bash('a', { depends_on: ['b'] }), bash('b', { depends_on: ['a'] })]],
  ['unknown-reference', [{ id: 'a', bash: '# $gone.output' }]],
  ['unknown-reference', [bash('a', { when: "$gone.output == 'x'" })]],
  ['unknown-reference', [{ id: 'a', prompt: '$LOOP_PREV.a.output' }]],
  ['invalid-expression', inRow(ask('a'), bash('b', { when: "$a.output == 'x'" }))],
  ['misplaced-key', [{ id: 'a', loop: loop(), retry: { max_attempts: 1 } }]],
  ['misplaced-key', [bash('a', { isolation: 'worktree' })]],
  ['invalid-value', [bash('a', { retry: { max_attempts: 6 } })]],
  ['invalid-value', [ask('a', { provider: 'other' })]],
  ['wrong-type', [bash('a', { timeout: '5m' })]],
  ['missing-key', [{ id: 'a', script: 'print(1)' }]],
  ['empty-loop-until', [{ id: 'a', loop: loop({ until: undefined }) }]],
  ['loop-multiple-bodies', [{ id: 'a', loop: loop({ command: 'known' }) }]],
  ['missing-key', [{ id: 'a', loop: loop({ interactive: true }) }]],
  ['invalid-value', [{ id: 'a', loop: loop({ until_field: 'note' }), output_format: FLAG }]],
  ['invalid-value', [{ id: 'a', approval: { message: 'm', decisions: [{ id: 'maybe' }] } }]],
  ['invalid-value', [ask('a'), ask('b', { context: { resume: 'a' } })]],
  ['invalid-value', [{ id: 'a', command: '../secret' }]],
  ['early-reference', [bash('a'), { id: 'b', command: 'known', with: { x: { from: '$a.output' } } }]],
  ['unknown-command', [{ id: 'a', command: 'gone' }]],
  ['unknown-script', [{ id: 'a', script: 'gone', runtime: 'uv' }]],
  ['unknown-skill', [ask('a', { skills: ['gone'] })]],
  ['unknown-model', [ask('a', { model: '@gone' })]],
  ['unknown-pipe', [{ id: 'a', include: 'gone' }]],
  ['recursive-pipe', [{ id: 'a', include: 'trial' }]],
  ['unsafe-placeholder', inRow(bash('a'), { id: 'b', bash: 'eval $a.output' })],
  ['unsafe-placeholder', inRow(bash('a'), { id: 'b', bash: 'printf "$(sh -c $a.output)"' })],
  ['unsupported', [bash('a')], { container: { enabled: true } }],
  ['unknown-reference', [bash('a')], { returns: 'b' }],
  ['invalid-value', [bash('a')], { returns: 'a', outcome_field: 'ok' }],
])('%s: %j is refused', async (code, nodes, ...[more]) => {
  const result = await loadWorkflow(nodes, more, { '.archon/commands/known.md': 'Go.' });
  expect([result.valid, codesOf(result)]).toEqual([false, [code]]);
});

test('what Archon ignores or skips in silence is a warning at its place', async () => {
  const nodes = [bash('a', { label: 'A' }), ask('b', { timeout: 5, when: "$a.output == 'x' && $a.output is odd" })];
  const { valid, diagnostics } = await loadWorkflow(nodes, { tags: 5 });
  expect(valid).toBe(true);
  expect(diagnostics.map((one) => [one.code, pointedAt(one).slice(0, 12)])).toEqual([
    ['unknown-key', 'label: A'],
    ['misplaced-key', 'timeout: 5'],
    ['early-reference', '$a.output =='],
    ['malformed-when', '$a.output is'],
    ['wrong-type', '5'],
  ]);
});

test('a missing command stops neither a scripted run nor a check without files', async () => {
  const loadWith = (options) => loadWorkflow([{ id: 'a', command: 'gone', skills: ['lost'] }], {}, {}, options);
  expect(await loadWith({ scripted: true })).toMatchObject({ valid: true, diagnostics: { length: 2 } });
  await clean(loadWith({ resolve: false }));
});

test.each([
  ["$a.output == 'x || y'", 'x || y', true],
  ["$a.output=='x'", 'x ', false],
  ['$a.ok == true && $a.output.n >= 2.5', '{"ok": true, "n": "12 files"}', true],
  ["$a.ok != 'true' || $a.n < -1", '{"ok": true, "n": -2}', true],
  ['$a.output > 1', 'many', false],
  ['$a.n == 1', 'Here:\n```json\n{"n": 1}\n```\n```\n{"n": 2}\n```', true],
  ["$a.output == 'x' || $a.missing == 1", 'x', true],
  ["$a.output == 'x' || (broken)", 'x', true],
  ["(broken) || $a.output == 'x'", 'x', false],
  ["$a.output == 'y' && (broken) || $a.output == 'x'", 'x', true],
  ["$INPUTS.mode == 'fast'", '', true],
])('when: %s, on %j, is %s', async (when, output, expected) => {
  const { b } = await nodesOf(inRow(bash('a'), bash('b', { when })));
  expect(isTruthy(valueIn(b.when, { nodes: { a: done(output) }, inputs: { mode: 'fast' } }))).toBe(expected);
});

test.each([
  ['$a.output', done({ ok: true }), '{"ok":true}'],
  ['$a.output.ok/$a.output.note.', done({ ok: false }), 'false/.'],
  ['$a.output.other', done({ ok: true, other: 1 }), /no field "other"/],
  ['[$a.output]', { status: 'skipped' }, '[]'],
  ['$a.output.ok', { status: 'skipped' }, /has not run/],
  ['$a.output', { status: 'failed', output: 'half' }, /"a" failed/],
  ['$plain.output.key', done({}), /not a JSON object with the field "key"/],
  [
    '$ARGUMENTS $1 ${ARGUMENTS} $CONTEXTS $DOCS_DIR$LOOP_USER_INPUT',
    done({}),
    '$a.output $1 ${ARGUMENTS} $CONTEXTS docs/',
  ],
  ['$INPUTS.gone', done({}), /no input "gone"/],
  ['$BASE_BRANCH', done({}), /--base/],
])('the prompt %s, after %j, gives %s', async (prompt, a, expected) => {
  const { b } = await nodesOf([
    bash('plain'),
    ...inRow(ask('a', { output_format: FLAG }), { id: 'b', prompt, trigger_rule: 'all_done' }),
  ]);
  const value = () => valueIn(b.work.prompt, { nodes: { a, plain: done('text') }, inputs: { ARGUMENTS: '$a.output' } });
  if (typeof expected === 'string') expect(value()).toBe(expected);
  else expect(value).toThrow(expected);
});

test('the context follows a prompt that does not name it', async () => {
  const { a, b } = await nodesOf([ask('a'), { id: 'b', prompt: 'See $ISSUE_CONTEXT.' }]);
  const prompts = [a, b].map(({ work }) => valueIn(work.prompt, { inputs: { CONTEXT: 'It leaks' } }));
  expect(prompts).toEqual(['Go.\n\n---\n\nIt leaks', 'See It leaks.']);
});

test('an agent alone in its layer goes on with the latest conversation, until something breaks the chain', async () => {
  const nodes = await nodesOf([
    ...inRow(
      ask('first'),
      bash('shell'),
      ask('maybe'),
      ask('second', { trigger_rule: 'all_done' }),
      ask('fresh', { context: 'fresh' }),
      ask('third'),
      { id: 'gate', approval: { message: 'Well?' } },
      ask('paused'),
      ask('other', { provider: 'codex' }),
      ask('back'),
      ask('left'),
      ask('joined'),
      ask('named', { context: { resume: 'first' } }),
    ),
    bash('right', { depends_on: ['back'] }),
  ]);
  const world = {
    nodes: {
      ...Object.fromEntries(Object.keys(nodes).map((id) => [id, done('', { conversation: id })])),
      maybe: { status: 'skipped' },
    },
  };
  const resumed = Object.values(nodes).flatMap(({ id, work }) =>
    work.resume ? [[id, valueIn(work.resume, world)]] : [],
  );
  expect(Object.fromEntries(resumed)).toEqual({ maybe: 'first', second: 'first', third: 'fresh', named: 'first' });
});

test('providers, tiers and aliases choose the runner and the model', async () => {
  const config =
    'tiers: {large: {provider: codex, model: big, effort: high}}\naliases: {"@local": {provider: pi, model: ollama/small}}';
  const nodes = await nodesOf(
    [
      ask('usual'),
      ask('large', { model: 'large' }),
      ask('alias', { model: '@local' }),
      ask('switched', { provider: 'copilot' }),
    ],
    { model: 'small' },
    { '.archon/config.yaml': config },
  );
  expect(Object.values(nodes).map(({ work }) => [work.runner, work.model, work.tuning.effort])).toEqual([
    [undefined, 'haiku', undefined],
    ['codex', 'big', 'high'],
    [undefined, 'ollama/small', undefined],
    ['copilot', undefined, undefined],
  ]);
});

test('commands, skills and MCP servers are found where Archon looks', async () => {
  const home = project({
    '.archon/commands/one.md': 'user',
    '.archon/commands/two.md': 'user',
    '.archon/workflows/mine.yaml': workflow([bash('a')], { name: 'mine' }),
  });
  const folder = project({
    '.archon/workflows/trial.yaml': workflow([
      { id: 'one', command: 'one', skills: ['tidy'], mcp: 'mcp.json' },
      { id: 'two', command: 'two' },
    ]),
    '.archon/commands/group/one.md': '---\nkey: kept\n---\nproject',
    '.archon/workflows/pack/flow/flow.yaml': workflow([{ id: 'one', command: 'one' }], { name: 'packed' }),
    '.archon/workflows/pack/flow/commands/one.md': 'packed',
    '.claude/skills/tidy/SKILL.md': 'Be tidy.',
    'mcp.json': '{"db": {"command": "serve", "env": {"KEY": "$DB_KEY"}}}',
    'src/file': '',
  });
  const place = { project: join(folder, 'src'), env: { HOME: home } };
  const listed = await listPipes(place);
  expect(listed.map(({ name }) => name)).toEqual(['mine', 'packed', 'trial']);
  const [, packed, trial] = await Promise.all(listed.map(({ path }) => clean(load(path, place))));
  expect([...packed.body.nodes, ...trial.body.nodes].map(({ work }) => valueIn(work.prompt))).toEqual([
    'packed',
    '---\nkey: kept\n---\nproject',
    'user',
  ]);
  expect(trial.body.nodes[0].work).toMatchObject({
    skills: [{ instructions: 'Be tidy.' }],
    mcpServers: { db: { env: { KEY: '${DB_KEY}' } } },
  });
});

test("an include's nodes take its place, with its edges, condition and values", async () => {
  const block = workflow(
    [{ id: 'x', prompt: '$INPUTS.topic $INPUTS.tone' }, bash('y'), { id: 'z', prompt: '$x.output', depends_on: ['x'] }],
    {
      name: 'block',
      inputs: { topic: { required: true }, tone: { default: 'kindly' } },
    },
  );
  const include = {
    id: 'in',
    include: 'block',
    with: { topic: '$a.output' },
    when: "$a.output != ''",
    trigger_rule: 'all_done',
  };
  const nodes = await nodesOf(
    inRow(bash('a'), include, { id: 'b', prompt: '$in.output' }),
    {},
    { '.archon/workflows/block.yaml': block },
  );
  expect(
    Object.values(nodes).map(({ id, dependsOn, triggerRule, when }) => [id, dependsOn, triggerRule, Boolean(when)]),
  ).toEqual([
    ['a', [], undefined, false],
    ['in__x', ['a'], 'all_done', true],
    ['in__y', ['a'], 'all_done', true],
    ['in__z', ['in__x'], undefined, false],
    ['b', ['in__y', 'in__z'], undefined, false],
  ]);
  const world = { nodes: { a: done('A'), in__x: done('X'), in__y: done('Y') } };
  expect(['in__x', 'in__z', 'b'].map((id) => valueIn(nodes[id].work.prompt, world))).toEqual(['A kindly', 'X', 'Y']);
});

test.each([
  [{}, 'ECONNRESET', [3000, 6000, undefined]],
  [{}, 'no such file', [undefined, undefined, undefined]],
  [{ on_error: 'all', delay_ms: 1000 }, 'no such file', [1000, 2000, undefined]],
  [{ on_error: 'all' }, 'Permission denied', [undefined, undefined, undefined]],
])('two extra attempts with %j, after "%s", wait %j', async (more, message, delays) => {
  const { a } = await nodesOf([bash('a', { retry: { max_attempts: 2, ...more } })]);
  expect([1, 2, 3].map((attempt) => delayBeforeRetry(a.retry, attempt, { kind: 'exit', message }))).toEqual(delays);
});
