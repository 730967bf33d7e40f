import { parseMermaid } from 'beautiful-mermaid';
import { stringify } from 'yaml';
import { diagramOf } from '../../src/cli/graph/diagram.ts';
import { printExpression } from '../../src/cli/graph/expression.ts';
import { toMermaid } from '../../src/cli/graph/mermaid.ts';
import { toTerminal } from '../../src/cli/graph/terminal.ts';
import { call, literal, ref } from '../../src/pipe/expression.ts';
import { createSandbox, type Sandbox } from '../support/index.ts';
import { CONTROLS, HOSTILE } from './hostile.ts';

const shell = (id, more = {}) => ({ id, work: { kind: 'shell', script: { shell: 'sh', text: '' } }, ...more });
const draw = (nodes, wiring = 'graph') => diagramOf({ body: { wiring, nodes } });
const lines = (diagram) => toTerminal(diagram, {}).trimEnd().split('\n');

test.each([
  [
    call('and', call('or', ref('vars', 'a'), ref('vars', 'b')), call('not', ref('item'))),
    '(vars.a || vars.b) && !item',
  ],
  [
    call('not', call('same', ref('nodes', 'a b', 'output'), literal("it's\n"))),
    "!(nodes['a b'].output == 'it\\'s\\n')",
  ],
  [call('subtract', literal(1), call('subtract', literal(2), literal(3))), '1 - (2 - 3)'],
  [call('contains', call('list', literal(null), literal('"')), ref('index')), `contains([null, '"'], index)`],
])('an expression reads as it would be written: %#', (expr, text) => {
  expect(printExpression(expr)).toBe(text);
});

test('a graph is drawn in order, with edges through its hidden nodes', () => {
  const diagram = draw([
    shell('join', { dependsOn: ['left', 'made-up'] }),
    shell('left', { dependsOn: ['top'] }),
    shell('right', { dependsOn: ['top'], when: ref('inputs', 'x') }),
    shell('made-up', { dependsOn: ['right'], hidden: true }),
    shell('top'),
  ]);
  expect(lines(diagram)).toEqual([
    '○   top    shell',
    '├─● left   shell',
    '● │ right  shell  when inputs.x',
    '│ │',
    '●─╯ join   shell',
  ]);
});

test('a state machine shows each route, and where its cursor leads', () => {
  const verdict = (word) => call('eq', ref('nodes', 'check', 'verdict'), literal(word));
  const diagram = draw(
    [
      shell('work', { cursor: { items: ref('vars', 'tasks'), done: 'end' }, routes: [{ to: { goto: 'check' } }] }),
      shell('check', {
        routes: [
          { when: verdict('PASS'), to: 'advance' },
          { when: verdict('AGAIN'), to: { goto: 'check' }, limit: 2 },
          { to: { fail: 'No.' } },
        ],
      }),
    ],
    'machine',
  );
  expect(lines(diagram)).toEqual([
    '╭───▸● work   shell  walks vars.tasks',
    '│ ╭──┤   → check',
    '│ │  ╰   no items left  → (end)',
    '│ ├─▸● check  shell',
    '╰─│──┤   PASS, next item  → work',
    '  ╰──┤   AGAIN, up to 2×  → check',
    '     ╰   otherwise  → (fail)',
  ]);
  expect(parseMermaid(toMermaid(diagram).text).edges).toHaveLength(6);
});

test('2,000 tangled nodes take a line each, which names the dependencies', () => {
  const nodes = Array.from({ length: 2000 }, (_, n) => shell(`n${n}`, { dependsOn: n < 50 ? [] : [`n${n - 50}`] }));
  const drawn = lines(draw(nodes));
  expect(drawn).toHaveLength(2000);
  expect(drawn.at(-1)).toBe('● n1999  shell  after n1949');
});

test('hostile names and conditions stay labels', () => {
  const inner = (id) => ({ kind: 'group', block: { wiring: 'graph', nodes: [shell(`${id}!`)] } });
  const nodes = HOSTILE.map((id) => ({ id, work: inner(id), routes: [{ when: literal(id), to: { goto: id } }] }));
  const diagram = draw(nodes, 'machine');
  const { text } = toMermaid(diagram);
  const parsed = parseMermaid(text);
  expect([parsed.subgraphs.length, parsed.edges.length]).toEqual([4, 5]);
  const labels = [...text.matchAll(/"(.*)"/g)].map(([, label]) =>
    label.replace(/<br>shell$/, '').replace(/#\d+;/g, ''),
  );
  expect(labels.join(' ')).not.toMatch(/["<>&#|`*%$\\[\]]/);
  expect(text + toTerminal(diagram, {})).not.toMatch(CONTROLS);
  expect(lines(diagram)).toHaveLength(12);
});

describe('the commands', () => {
  let box: Sandbox;
  const KEY = 'a-key-that-must-not-show';
  beforeAll(async () => {
    box = await createSandbox();
    box.write({
      'child.yaml': stringify({ name: 'child', nodes: [{ id: 'inner', bash: 'touch ran' }] }),
      'pipe.yaml': stringify({
        name: 'plan',
        workspace: 'worktree',
        inputs: { topic: { type: 'string', required: true }, deep: { type: 'boolean', default: false } },
        nodes: [
          { id: 'call', depends_on: ['ask'], pipe: './child.yaml', when: 'inputs.deep' },
          {
            id: 'ask',
            model: 'openai/gpt-4o',
            allowed_tools: ['read'],
            loop: { prompt: 'Go', until: 'DONE', max_iterations: 3 },
          },
        ],
      }),
    });
    box.gitInit();
  });
  afterAll(() => box.dispose());
  const dryRun = (args, env = { OPENAI_API_KEY: KEY }) =>
    box.penstock(['run', 'pipe.yaml', '--dry-run', ...args], { env });

  test('graph gives the same pipe as text, Mermaid and JSON', async () => {
    const [text, mermaid, json] = await Promise.all(
      [[], ['--mermaid'], ['--json']].map((flags) => box.penstock(['graph', 'pipe.yaml', ...flags])),
    );
    expect(text.stdout).toContain('○ ask   agent  loop up to 3× until DONE');
    expect(text.stdout).toContain('┆ ○ call/inner  shell');
    expect(parseMermaid(mermaid.stdout).subgraphs[0].label).toBe('call · when inputs.deep · runs child');
    expect(json.json).toMatchObject({
      pipe: 'plan',
      nodes: [{ name: 'ask' }, { name: 'call' }],
      edges: [{ from: 0, to: 1 }],
    });
  });

  test('a dry run shows the plan and leaves no trace', async () => {
    const { code, json } = await dryRun(['-i', `topic=${KEY}`, '--model', 'openai/gpt-4o-mini', '--json']);
    expect(code).toBe(0);
    expect(json).toMatchObject({
      inputs: { topic: '***', deep: false },
      order: ['ask', 'call', 'call/inner'],
      skipped: ['call', 'call/inner'],
      agents: [{ node: 'ask', runner: 'api', model: 'openai/gpt-4o-mini', tools: ['read'] }],
    });
    expect(box.exists(box.home)).toBe(false);
    expect(box.git('worktree', 'list').split('\n')).toHaveLength(1);
  });

  test('a dry run is refused where a real one would be', async () => {
    const [noInput, noKey] = await Promise.all([dryRun([]), dryRun(['-i', `topic=${HOSTILE[3]}`], {})]);
    expect(noInput).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('topic') });
    expect(noKey).toMatchObject({ code: 2, stderr: expect.stringContaining('OPENAI_API_KEY') });
    expect(noKey.stdout).toContain('runner api · model openai/gpt-4o · tools read');
    expect(noKey.stdout).not.toMatch(CONTROLS);
  });
});

test('a plain route to the row below needs no rail', () => {
  const nodes = [shell('a', { routes: [{ to: { goto: 'b' } }] }), shell('b', { routes: [{ to: 'end' }] })];
  expect(lines(draw(nodes, 'machine'))).toEqual([' ● a  shell', ' │', ' ● b  shell', ' ╰   → (end)']);
});
