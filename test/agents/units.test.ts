// The agents' decisions and tools, with no server.
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { keyedLines } from '../../src/activities/work/agent-outputs.ts';
import { openBridge } from '../../src/agents/bridge.ts';
import { limitsOn, reviewLimits } from '../../src/agents/budget.ts';
import { describeAgent } from '../../src/agents/index.ts';
import { costOf } from '../../src/agents/prices.ts';
import { endpointOf } from '../../src/agents/providers.ts';
import { retryAfterMs, Setback } from '../../src/agents/setback.ts';
import { Denied } from '../../src/agents/tool.ts';
import { ToolRules } from '../../src/agents/tool-rules.ts';
import { bashTool } from '../../src/agents/tools/bash.ts';
import { checkCommand } from '../../src/agents/tools/command-access.ts';
import { FileAccess } from '../../src/agents/tools/file-access.ts';
import { fileTools } from '../../src/agents/tools/files.ts';
import { searchTools } from '../../src/agents/tools/search.ts';
import { literal } from '../../src/pipe/expression.ts';
import { placeNodes } from '../../src/pipe/walk.ts';
import { eventually, isAlive } from '../support/wait.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'penstock-')));
afterAll(() => rmSync(root, { recursive: true }));

function write(files) {
  for (const [name, content] of Object.entries<string>(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content, { mode: 0o755 });
  }
}

describe('choosing a runner', () => {
  write({ 'bin/claude': '', 'bin/codex': '', 'bin/other': '' });
  const keys = { ANTHROPIC_API_KEY: 'a', OPENAI_API_KEY: 'o' };
  const installed = { ...keys, PATH: join(root, 'bin') };
  const settings = { runners: { other: {} } };
  const chosen = (work, env = installed, overrides = {}, more = {}) =>
    describeAgent({ kind: 'agent', prompt: literal(''), ...work }, env, overrides, { ...settings, ...more });

  test.each([
    [{}, installed, {}, 'claude', undefined],
    [{ model: 'sonnet' }, installed, {}, 'claude', 'sonnet'],
    [{ model: 'opus' }, { ...keys, ANTHROPIC_DEFAULT_OPUS_MODEL: 'mine' }, {}, 'api', 'anthropic/mine'],
    [{ model: 'anthropic/claude-x' }, installed, {}, 'api', 'anthropic/claude-x'],
    [{ model: 'anthropic/claude-x' }, installed, { runner: 'claude' }, 'claude', 'claude-x'],
    [{ model: 'sonnet', runner: 'claude' }, installed, { model: 'openai/o3' }, 'api', 'openai/o3'],
    [{ model: 'gpt-5', runner: 'codex' }, installed, { runner: 'claude' }, 'claude', undefined],
    [{}, { ...installed, PENSTOCK_MODEL: 'openai/o3' }, {}, 'api', 'openai/o3'],
    [{ runner: 'claude' }, { ...installed, PENSTOCK_MODEL: 'openai/o3' }, {}, 'claude', undefined],
  ])('case %#: %j', (work, env, overrides, runner, model) => {
    expect(chosen(work, env, overrides)).toMatchObject({ runner, model, problems: [] });
  });

  test('the settings give the default model, and their mistakes are named', () => {
    expect(chosen({}, installed, {}, { model: 'openai/o3' }).model).toBe('openai/o3');
    expect(() => chosen({}, installed, {}, { prices: { x: 3 } })).toThrow(/"prices.x": expected 0, or "input"/);
    expect(() => chosen({}, installed, {}, { runners: { x: { comand: 'y' } } })).toThrow(/runners.x.*comand/);
  });

  test.each([
    [{}, {}, /Install Claude Code, or set ANTHROPIC_API_KEY/],
    [{ model: 'opnai/gpt-4o' }, keys, /Did you mean "openai"/],
    [{ model: 'custom-my-box/m' }, keys, /CUSTOM_MY_BOX_BASE_URL/],
    [{ runner: 'claude' }, keys, /needs Claude Code on PATH/],
    [{ runner: 'claude', model: 'openai/o3' }, installed, /cannot use "openai\/o3"/],
    [{ runner: 'codx' }, installed, /Did you mean "codex"/],
    [{ runner: 'api', tuning: { sandbox: { enabled: true } } }, installed, /cannot enforce a sandbox/],
    [{ runner: 'api', tools: ['WebFetch(domain:a.test)'] }, installed, /cannot enforce the pattern/],
    [{ runner: 'codex', tools: 'all', deniedTools: ['Write'] }, installed, /cannot enforce this list/],
    [{ runner: 'codex', tools: ['Read', 'Grep'] }, installed, /cannot enforce this list/],
    [{ runner: 'other', tools: [] }, installed, /cannot enforce a list/],
  ])('refuses %j', (work, env, message) => {
    expect(chosen(work, env).problems).toEqual([expect.stringMatching(message)]);
  });

  test('warns of what a runner ignores, and lists tools in one style', () => {
    expect(chosen({ tuning: { temperature: 1, maxTurns: 3 } }).warnings).toEqual([
      'The claude runner ignores "temperature".',
    ]);
    const { tools, warnings } = chosen({
      runner: 'api',
      tools: ['Glob', 'Bash(ls:*)', 'WebFetch', 'Task'],
      deniedTools: ['web_fetch'],
    });
    expect(tools).toEqual(['find', 'bash(ls:*)', 'Task']);
    expect(warnings).toEqual([expect.stringContaining('no tool "Task"')]);
  });

  test.each([
    [
      'haiku',
      { ANTHROPIC_AUTH_TOKEN: 't', ANTHROPIC_BASE_URL: 'http://h.test/v1/' },
      { url: 'http://h.test/v1', key: 't' },
    ],
    ['ollama/a/b', { OLLAMA_HOST: 'box.test' }, { url: 'http://box.test:11434/v1', id: 'a/b' }],
    ['openai/local', { OPENAI_BASE_URL: 'http://h.test/v1' }, { key: undefined }],
    ['google/gemini', { GEMINI_API_KEY: 'g' }, { key: 'g' }],
  ])('finds the server for %s', (model, env, endpoint) => {
    expect(endpointOf(model, env)).toMatchObject(endpoint);
  });
});

describe('patterns for commands', () => {
  const allowing = new ToolRules({ tools: ['Bash(npm test:*)', 'bash(git log *)', 'Bash(pwd)'] });
  test.each(['npm test', 'npm  "test" -- \'a b\' 2>&1', 'git log -3 | npm test; pwd >/dev/null', 'npm test "a; rm b"'])(
    'allow %s',
    (command) => expect(() => checkCommand(command, allowing)).not.toThrow(),
  );
  test.each([
    ...[
      'npm testing',
      'pwd -P',
      'npm test && id',
      'npm test\nid',
      'npm test & id',
      'npm test $(id)',
      'npm test "`id`"',
    ],
    ...['npm test <(id)', 'npm test > file', 'npm test >&file', 'A=b npm test', 'npm test $A', 'npm test {a,b}'],
    ...['"npm test"', '(npm test)', 'npm test "', 'npm() { id; }; npm test', 'npm test <<E\n$(id)\nE'],
  ])('refuse %j', (command) => expect(() => checkCommand(command, allowing)).toThrow(Denied));

  const denying = new ToolRules({ tools: 'all', deniedTools: ['Bash(git push:*)'] });
  test.each(['git push', 'ls; /usr/bin/git push -f', 'env git push', 'sh -c "git push"', 'git pu""sh', 'git $P'])(
    'deny %s',
    (command) => expect(() => checkCommand(command, denying)).toThrow(Denied),
  );
  test('leave other commands alone', () => expect(() => checkCommand('git status', denying)).not.toThrow());
});

describe('tools', () => {
  const workspace = join(root, 'work');
  write({
    'work/src/a.ts': 'one\r\ntwo\r\ntwo\r\n',
    'work/.env': 'two secrets',
    'work/node_modules/b.ts': 'two',
    'work/long.txt': 'line\n'.repeat(3000),
    'work-next-door/c.txt': 'two',
    'skill/d.txt': 'hint',
  });
  symlinkSync('../work-next-door', join(workspace, 'door'));
  symlinkSync('../work-next-door/c.txt', join(workspace, 'c.txt'));
  symlinkSync('door/../made.txt', join(workspace, 'dangling'));
  async function use(name, input, lists = {}) {
    const rules = new ToolRules({ tools: 'all', deniedTools: ['Read(.env)'], ...lists });
    const access = new FileAccess({ workspace, paths: [], skills: [{ folder: join(root, 'skill') }] }, rules);
    const tool = [...fileTools(access), ...searchTools(access), bashTool(rules)].find((one) => one.name === name);
    return tool.run(input, { workspace, env: { PATH: '/usr/bin:/bin' }, callId: '' });
  }

  test.each([
    ['read', '../work-next-door/c.txt'],
    ['read', 'c.txt'],
    ['read', '.env'],
    ['ls', 'door'],
    ['write', 'door/new/file'],
    ['write', 'dangling'],
    ['write', '../skill/d.txt'],
  ])('%s cannot reach %s', (name, path) => expect(use(name, { path, content: '' })).rejects.toThrow(Denied));

  test('a pattern narrows a tool to some paths', async () => {
    const tools = ['Write(docs/**)'];
    await expect(use('write', { path: 'docs/a/b.md', content: 'x' }, { tools })).resolves.toMatch(/Wrote/);
    await expect(use('write', { path: 'b.md', content: 'x' }, { tools })).rejects.toThrow(Denied);
  });

  test('searches pass over what may not be read', async () => {
    expect(await use('grep', { pattern: 'TWO', ignore_case: true })).toBe('src/a.ts:2:two\nsrc/a.ts:3:two');
    expect(await use('find', { pattern: '*.ts' })).toBe('src/a.ts');
    expect(await use('read', { path: '../skill/d.txt' })).toBe('hint');
  });

  test('an edit must be unambiguous, keeps line ends, and takes its text literally', async () => {
    write({ 'work/e.txt': 'a\r\nb\r\nb\r\n' });
    await expect(use('edit', { path: 'e.txt', old_string: 'b', new_string: '' })).rejects.toThrow('2 times');
    await use('edit', { path: 'e.txt', old_string: 'a\nb', new_string: '$&\nc' });
    expect(readFileSync(join(workspace, 'e.txt'), 'utf8')).toBe('$&\r\nc\r\nb\r\n');
  });

  test('output is bounded', async () => {
    expect(await use('read', { path: 'long.txt' })).toMatch(/3000 lines in all. Go on with offset 2001/);
    const output = await use('bash', { command: 'seq 200000' });
    expect(output).toMatch(/^1\n2\n.*characters left out.*200000\n$/s);
    expect(output.length).toBeLessThan(31_000);
  });

  test('a command that times out is ended with what it started', async () => {
    await expect(use('bash', { command: 'sleep 60 & echo $! > pid; wait', timeout: 2 })).rejects.toThrow('timed out');
    await eventually(() => !isAlive(Number(readFileSync(join(workspace, 'pid'), 'utf8'))));
  });

  test('the bridge answers only to its token', async () => {
    const { url, token } = await openBridge([], async () => ({ heard: true }));
    const post = (bearer) =>
      fetch(`${url}/hook`, {
        method: 'POST',
        body: '{}',
        headers: { authorization: `Bearer ${bearer}`, connection: 'close' },
      });
    expect([(await post('wrong')).status, await (await post(token)).json()]).toEqual([403, { heard: true }]);
  });
});

describe('money', () => {
  test('an unknown price is null, and the settings win', async () => {
    const tokens = { input: 1e6, output: 1e6 };
    const prices = { 'openai/*': { input: 0, output: 0 }, 'openai/gpt-4o': { input: 1, output: 2 } };
    expect(await costOf('anthropic/claude-sonnet-4-5', { input: 1000, output: 0, cacheRead: 1000 }, {})).toBeCloseTo(
      0.0003,
      9,
    );
    expect([await costOf('openai/gpt-4o', tokens, prices), await costOf('openai/o3', tokens, prices)]).toEqual([3, 0]);
    expect([await costOf('ollama/llama3', tokens, {}), await costOf('custom-openai/gpt-4o', tokens, {})]).toEqual([
      null,
      null,
    ]);
  });

  test("an agent is held to every budget around it, and the command line's wins field by field", async () => {
    const graph = (node) => ({ wiring: 'graph', nodes: [node] });
    const body = { id: 'loop', work: { kind: 'agent' }, budget: { tokens: 1 } };
    const inner = {
      budget: { usd: 3 },
      body: graph({ id: 'loop', budget: { tokens: 2 }, work: { kind: 'loop', body } }),
    };
    const pipe = { budget: { usd: 4, tokens: 5 }, body: graph({ id: 'call', work: { kind: 'call', pipe: inner } }) };
    const limits = limitsOn(placeNodes(pipe).at(-1), 'here', { usd: 6 });
    expect(limits).toMatchObject([
      { step: 'here', tokens: 1 },
      { node: 'call/loop', tokens: 2 },
      { node: 'call', usd: 3 },
      { usd: 6, tokens: 5 },
    ]);
    const { problems } = await reviewLimits({ runner: 'other', command: { args: [] }, tuning: {} }, limits, {}, {});
    expect(problems).toEqual([expect.stringContaining('reports no usage')]);
  });
});

test('errors are classed by status and type', () => {
  const kinds = [
    { status: 403 },
    { status: 400 },
    { status: 529 },
    { type: 'overloaded_error' },
    { status: 502 },
    {},
  ].map((details) => new Setback('rate limit: unauthorized', details).kind);
  expect(kinds).toEqual(['auth', 'agent', 'overloaded', 'overloaded', 'transient', 'transient']);
  expect(new Setback('', { status: 429 }).response(1000)).toHaveProperty('until');
  expect([retryAfterMs({ 'retry-after': '2' }), retryAfterMs({ 'retry-after': 'soon' }), retryAfterMs({})]).toEqual([
    2000,
    undefined,
    undefined,
  ]);
  expect(retryAfterMs({ 'retry-after': new Date(Date.now() + 600_000).toUTCString() })).toBeGreaterThan(500_000);
});

test('only a key in one case, at the start of a line, opens a value', () => {
  const text = 'Result: no\n**BOLD:** no\nX: no\n 1ST: no\nKEY: old\nKEY: new\r\nprose\n  more\nlow_2:\n  below';
  expect(Object.fromEntries(keyedLines(text))).toEqual({ key: 'new\nmore', low_2: 'below' });
});
