import { evaluate } from '../../src/pipe/evaluate.ts';
import { call, literal, ref, text } from '../../src/pipe/expression.ts';
import { fieldAt } from '../../src/pipe/json.ts';
import { clean, loadFiles, pointedAt } from './support.ts';

const pipeOf = (yaml, files = {}) => clean(loadFiles({ 'pipe.yaml': `name: p\n${yaml}`, ...files }));
const nodesOf = async (yaml, files = {}) => (await pipeOf(yaml, files)).body.nodes;
const valueIn = (expr, data) => evaluate(expr, (path) => fieldAt(data, path));
const HALF_HOUR = 1_800_000;

test('a pipe with a plan, a for-each, a loop, an approval and a shell step', async () => {
  const pipe = await pipeOf(
    `
inputs:
  issue: { type: string, required: true, message: true }
workspace: worktree
budget: { usd: 5, time: 2h }
nodes:
  - id: plan
    prompt: Plan \${{ inputs.issue }}
    output_schema: { type: object, properties: { tasks: { type: array } } }
  - id: implement
    for_each: \${{ nodes.plan.output.tasks }}
    prompt: Do \${{ item }}
  - id: fix
    depends_on: [implement]
    loop: { command: fix-tests, until_bash: npm test, max_iterations: 5 }
    timeout: 10m
  - id: ship
    depends_on: [fix]
    approval: Open it?
  - id: pr
    depends_on: [ship]
    when: nodes.fix.status == 'completed'
    bash: gh pr create --title "\${{ inputs.issue }}"
    retry: { attempts: 3, delay: 10s }
outputs:
  url: \${{ nodes.pr.output }}`,
    { 'commands/fix-tests.md': '---\ndescription: x\n---\n\nRound ${{ loop.iteration }}\n' },
  );
  expect(pipe).toMatchObject({
    inputs: [{ name: 'issue', type: 'string', required: true }],
    messageInput: 'issue',
    workspace: { kind: 'worktree' },
    budget: { usd: 5, timeMs: 7_200_000 },
    outputs: call('object', literal('url'), ref('nodes', 'pr', 'output')),
  });
  const [plan, implement, fix, ship, pr] = pipe.body.nodes;
  expect(pipe.body.nodes.map((node) => [node.dependsOn, node.timeoutMs])).toEqual([
    [[], HALF_HOUR],
    [['plan'], undefined],
    [['implement'], 600_000],
    [['fix'], undefined],
    [['ship', 'fix'], HALF_HOUR],
  ]);
  expect(plan).toMatchObject({ work: { prompt: text('Plan ', ref('inputs', 'issue')) }, checks: [{ kind: 'schema' }] });
  expect(implement.work).toMatchObject({
    items: ref('nodes', 'plan', 'output', 'tasks'),
    body: { id: 'implement', timeoutMs: HALF_HOUR },
  });
  expect(fix.work).toMatchObject({
    maxIterations: 5,
    until: { script: { shell: 'bash', text: 'npm test' } },
    body: {
      work: { prompt: text('Round ', ref('loop', 'iteration')), resume: ref('loop', 'previous', 'conversation') },
    },
  });
  expect(ship.work).toEqual({ kind: 'approval', message: literal('Open it?') });
  expect(pr).toMatchObject({
    retry: { attempts: 3, delayMs: 10_000 },
    work: { script: { text: 'gh pr create --title "${_penstock_0}"', values: [ref('inputs', 'issue')] } },
  });
});

test('a loop keeps its timeout and gate, and a for-each hands them to each item', async () => {
  const keys = 'timeout: 5, gate: { bash: "true" }, retry: 2, checks: [{ assert: output }]';
  const [loop, each] = await nodesOf(`nodes:
  - { id: a, loop: { bash: x, until: DONE, max_iterations: 2 }, ${keys} }
  - { id: b, for_each: [1, 2], max_parallel: 2, on_item_error: continue, bash: x, ${keys} }`);
  const set = (node) => ['timeoutMs', 'gate', 'retry', 'checks'].filter((key) => key in node);
  expect([loop, loop.work.body, each, each.work.body].map(set)).toEqual([
    ['timeoutMs', 'gate'],
    ['retry', 'checks'],
    [],
    ['timeoutMs', 'gate', 'retry', 'checks'],
  ]);
  expect(each.work).toMatchObject({ parallel: 2, failedItem: literal(null) });
});

test("a reference from deep inside makes the container wait, at the target's level", async () => {
  const [, outer] = await nodesOf(`nodes:
  - { id: run-tests, bash: x }
  - id: outer
    for_each: [1]
    loop:
      max_iterations: 3
      until: \${{ nodes.second.output == 'ok' }}
      nodes:
        - { id: first, prompt: "\${{ nodes.run-tests.output }} \${{ item }} \${{ loop.nodes.second.output }}" }
        - { id: second, prompt: "\${{ nodes.first.output }}" }`);
  const loop = outer.work.body.work;
  expect(outer.dependsOn).toEqual(['run-tests']);
  expect(loop.body.work.block.nodes.map((node) => node.dependsOn)).toEqual([[], ['first']]);
  expect(loop.until.condition).toEqual(call('eq', ref('nodes', 'second', 'output'), literal('ok')));
});

test('"next" makes a state machine, in which references are no dependencies', async () => {
  const { body } = await pipeOf(`nodes:
  - id: build
    cursor: { over: [a, b], done: sign }
    prompt: \${{ item }} \${{ nodes.review.output }} \${{ vars.last }}
    max_visits: 3
    next: review
  - id: review
    prompt: x
    set: { last: "\${{ nodes.review.output }}" }
    next: { default: { fail: No verdict }, PASS: advance, FAIL: { goto: build, limit: 2, do: { notify: "agent:build" } } }
  - id: sign
    approval: { message: Ship?, decisions: [later], deadline: 2d }
    next: { approve: count, reject: build, later: end }
  - id: count
    bash: x
    next: [{ when: output.n > 1, goto: last }, { goto: fail }]
  - { id: last, cancel: Enough }`);
  const [build, review, sign, count, last] = body.nodes;
  const verdict = (word) => call('eq', ref('nodes', 'review', 'verdict'), literal(word));
  expect(body.wiring).toBe('machine');
  expect(build).toMatchObject({
    routes: [{ to: { goto: 'review' } }],
    cursor: { done: { goto: 'sign' } },
    maxVisits: 3,
  });
  expect(build.dependsOn).toBeUndefined();
  expect(review).toMatchObject({
    verdicts: ['PASS', 'FAIL'],
    set: { last: ref('output') },
    routes: [
      { when: verdict('PASS'), to: 'advance' },
      { when: verdict('FAIL'), to: { goto: 'build' }, limit: 2, actions: [{ work: { kind: 'notify' } }] },
      { to: { fail: 'No verdict' } },
    ],
  });
  expect(sign).toMatchObject({ timeoutMs: 172_800_000, work: { onReject: 'continue', decisions: ['later'] } });
  expect(count.routes[0].when).toEqual(call('gt', ref('nodes', 'count', 'output', 'n'), literal(1)));
  expect(last.routes).toEqual([{ to: 'end' }]);
});

test('the files that an agent names become part of the pipe, and defaults fill in', async () => {
  const [first, second] = await nodesOf(
    `default_model: haiku
defaults: { allowed_tools: [read], timeout: none, retry: 2, effort: low }
nodes:
  - { id: a, prompt: x, persona: ada, system: Be brief., skills: [style], mcp: servers.json, outputs: [notes], thinking: 2000 }
  - { id: b, prompt: "\${{ vars.notes }}", model: opus, allowed_tools: [], continue_from: a, gate: lint, timeout: 9 }`,
    {
      'personas/ada/1.md': 'You are Ada.\n',
      'personas/ada/2.md': 'You test.\n',
      '.claude/skills/style/SKILL.md': '---\ndescription: How: we write\n---\nUse ${{ plain }} words.\n',
      'servers.json': '{"mcpServers": {"db": {"command": "db"}}}',
      '.penstock/gates/lint.sh': 'echo ${{ kept }}\r\n',
    },
  );
  expect(first.timeoutMs).toBeUndefined();
  expect(first).toMatchObject({
    retry: { attempts: 2 },
    work: {
      model: 'haiku',
      identity: 'ada',
      system: literal('You are Ada.\n\nYou test.\n\nBe brief.'),
      skills: [{ name: 'style', description: 'How: we write', instructions: 'Use ${{ plain }} words.' }],
      mcpServers: { db: { command: 'db' } },
      tools: ['read'],
      tuning: { effort: 'low', thinking: { type: 'enabled', budgetTokens: 2000 } },
      namedOutputs: ['notes'],
    },
  });
  expect(second).toMatchObject({
    dependsOn: ['a'],
    timeoutMs: 9000,
    gate: { name: 'lint', timeoutMs: 60_000, script: { text: 'echo ${{ kept }}\n' } },
    work: { model: 'opus', tools: [], resume: ref('nodes', 'a', 'conversation') },
  });
});

test('a sub-pipe is embedded, by name or by path, and "with" keeps types', async () => {
  const [byName, byPath] = await nodesOf(
    `inputs: { n: { type: integer, default: 2 } }
nodes:
  - { id: a, pipe: helper, with: { count: "\${{ inputs.n }}" }, isolated: true }
  - { id: b, pipe: ./lib/x.yaml }`,
    { 'lib/x.yaml': 'name: helper\ninputs: { count: { type: integer } }\nnodes: [{ id: a, bash: inner }]' },
  );
  expect(byName.work).toMatchObject({
    isolated: true,
    pipe: { body: { nodes: [{ work: { script: { text: 'inner' } } }] } },
  });
  expect(valueIn(byName.work.inputs, { inputs: { n: 2 } })).toEqual({ count: 2 });
  expect(byPath.work.pipe).toEqual(byName.work.pipe);
  expect(byPath.work.pipe).not.toBe(byName.work.pipe);
});

test('settings of the whole pipe', async () => {
  const pipe = await pipeOf(`
inputs: { v: { type: string, default: 1.10 }, n: { type: number, default: "5" }, any: }
workspace: { base: main, branch_prefix: bot/, copy: [.env] }
env: { PORT: 080, V: "\${{ inputs.v }}" }
secrets: [TOKEN]
max_parallel: 4
fail_fast: true
layered: true
result: a
nodes: [{ id: a, bash: "cat \${{ run.progress_file }}", continue_on_error: defer, always_run: true, shell: sh, cwd: web }]
hooks:
  on_error:
    - webhook: "\${{ env.BASE }}/failed?why=\${{ run.error }}"
    - bash: echo \${{ nodes.a.status }}
triggers:
  - { cron: 0 9 * * MON-FRI, timezone: Europe/Oslo }
  - { name: often, every: 15m, enabled: false }
  - { watch: "src/**" }
  - { webhook: /go, secret_env: HOOK }`);
  expect(pipe).toMatchObject({
    inputs: [{ default: '1.10' }, { default: 5 }, { name: 'any', required: false }],
    workspace: { kind: 'worktree', base: 'main', branchPrefix: 'bot/', copy: ['.env'] },
    env: { PORT: literal('080'), V: ref('inputs', 'v') },
    secrets: ['TOKEN'],
    maxParallel: 4,
    records: [{ kind: 'progress-log' }],
    body: {
      failFast: 'abort',
      layered: true,
      result: ['a'],
      nodes: [{ onFailure: 'defer', alwaysRun: true, work: { script: { shell: 'sh', folder: literal('web') } } }],
    },
    triggers: [
      { name: 'p-cron', kind: 'cron', timeZone: 'Europe/Oslo', enabled: true },
      { name: 'often', kind: 'interval', everyMs: 900_000, enabled: false },
      { kind: 'watch', patterns: ['src/**'], debounceMs: 2000 },
      { kind: 'webhook', path: '/go', secretEnv: 'HOOK' },
    ],
  });
  const [webhook] = pipe.hooks.onError;
  expect(webhook.retry).toBeUndefined();
  expect(valueIn(webhook.work.url, { env: { BASE: 'http://h/x' }, run: { error: 'a&b' } })).toBe(
    'http://h/x/failed?why=a%26b',
  );
});

test.each([
  ['inputs.my-list.1', 'b'],
  ['inputs.my-list[inputs.n - 2]', 'b'],
  ["inputs['my-list'].length + 1.5", 3.5],
  ['inputs.größe.a-b', 7],
  ["inputs.n > 2 && !inputs.none ? 'a.b' : 'no'", 'a.b'],
  ["inputs.none ?? 'other'", 'other'],
  ["join(take(inputs.my-list, 1), '-')", 'a'],
  ["contains(['x', 3], inputs.n)", true],
  ['from_json(\'{"a": {"b": -1}}\').a.b', -1],
  ["'${{ and }}'", '${{ and }}'],
])('the expression %s', async (expression, expected) => {
  const yaml = `open_inputs: true\nnodes: [{ id: a, bash: x }]\noutputs:\n  it: ${JSON.stringify(`\${{ ${expression} }}`)}`;
  const inputs = { 'my-list': ['a', 'b'], n: 3, größe: { 'a-b': 7 } };
  expect(valueIn((await pipeOf(yaml)).outputs, { inputs })).toEqual({ it: expected });
});

test.each([
  ['cron: 0 25 * * *', '0 25 * * *'],
  ['every: 1500ms', '1500ms'],
  ['every: 1h, catch_up: 5s', '5s'],
  ['watch: "!a"', '"!a"'],
  ['webhook: /a/../b', '/a/../b'],
])('a trigger that could not be made live is an error: %s', async (trigger, culprit) => {
  const { diagnostics } = await loadFiles({
    'p.yaml': `name: p\nnodes: [{ id: a, bash: x }]\ntriggers: [{ ${trigger} }]`,
  });
  expect(diagnostics.map((one) => [one.severity, one.code, pointedAt(one)])).toEqual([
    ['error', 'invalid-value', `${culprit} }]`],
  ]);
});
