import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { load } from '../../src/formats/index.ts';
import { literal, ref } from '../../src/pipe/expression.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';
import { clean, codesOf, loadFiles, project } from './support.ts';

const PATH = '.omne/dist/pipes/by-file.md';
const OWN_WARNINGS = ['encoding', 'unknown-key'];
const fenced = (yaml) => `---\nname: p\nversion: 1\n${yaml}\n---\n`;
const loadOmne = (yaml, files = {}, options = {}) => loadFiles({ [PATH]: fenced(yaml), ...files }, options);

describeWithCorpus('the omne corpus', () => {
  const rows = readFileSync(corpus('omne', 'EXPECTED.tsv'), 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((row) => row.split('\t'));
  const kebab = (kinds) =>
    kinds === '-'
      ? []
      : kinds
          .replace(/([a-z])([A-Z])/g, '$1-$2')
          .toLowerCase()
          .split(',')
          .sort();

  test.each(rows)('%s is %s', async (file, verdict, errors, warnings) => {
    const { format, valid, diagnostics } = await load(corpus('omne', file), { env: {} });
    const found = (severity) =>
      [
        ...new Set(
          diagnostics
            .filter((one) => one.severity === severity && !OWN_WARNINGS.includes(one.code))
            .map(({ code }) => code),
        ),
      ].sort();
    expect([format, valid, found('error'), found('warning')]).toEqual([
      'omne',
      verdict === 'valid',
      kebab(errors),
      kebab(warnings),
    ]);
    expect(diagnostics.filter(({ fix, line }) => !fix || line < 1)).toEqual([]);
  });

  test.each(rows)('%s is %s as a native pipe too', async (file, verdict) => {
    const { valid } = await load(corpus('omne', file), { format: 'native', env: {} });
    // The native format has more trigger rules, shell loops, and hyphens in the names of inputs.
    expect(valid).toBe(verdict === 'valid' || /bad-(trigger-rule|input-key|loop-no-body)/.test(file));
  });
});

test("a pipe gets omne's shell, worktree, records and variables, and no templates", async () => {
  const pipe = await clean(
    loadOmne(
      `default_model: sonnet
inputs: { level: { type: anything, required: true, default: 1.50 } }
nodes:
  - { id: 1, bash: "echo \${{ x }}", depends_on: }
  - id: fix
    depends_on: [1, 1]
    loop: { command: mend, until: " DONE ", max_iterations: 3 }
    gate: ok
    timeout: 7
  - { id: fresh, loop: { prompt: true, until: A, max_iterations: 1, fresh_context: true }, allowed_tools: [Bash] }`,
      {
        '.omne/core/cmds/mend.md': 'From core.',
        '.omne/dist/skills/mend/SKILL.md': '---\nname: mend\n---\nFrom dist.\n',
        '.omne/dist/hooks/ok.sh': 'true\n',
        '.omne/omne.md': '---\ndistro-version: 1.2.0\n---\n',
      },
    ),
  );
  const root = pipe.source.path.slice(0, -PATH.length - 1);
  expect(pipe).toMatchObject({
    name: 'by-file',
    workspace: { kind: 'worktree', repository: root, parent: `${root}/.omne/wt` },
    env: { OMNE_INPUT_LEVEL: ref('inputs', 'level'), OMNE_RUN_ID: ref('run', 'slug'), OMNE_VOLUME_ROOT: literal(root) },
    hiddenEnvPrefixes: ['OMNE_INPUT_'],
    records: [
      { kind: 'event-log', folder: `${root}/.omne/var/runs`, root, defaultModel: 'sonnet', distroVersion: '1.2.0' },
    ],
  });
  expect(pipe.inputs).toEqual([{ name: 'level', required: false, default: '1.50' }]);
  const [first, fix, fresh] = pipe.body.nodes;
  expect(first).toMatchObject({
    id: '1',
    timeoutMs: 1_800_000,
    work: { script: { shell: 'sh', text: 'echo ${{ x }}' } },
  });
  expect(fix).toMatchObject({
    dependsOn: ['1'],
    timeoutMs: 7000,
    gate: {
      script: { text: 'true\n', name: `${root}/.omne/dist/hooks/ok.sh`, folder: literal(root) },
      env: { OMNE_GATE_NAME: literal('ok') },
    },
    work: { until: { signal: { word: 'DONE', match: 'line' } } },
  });
  const agent = { kind: 'agent', model: 'sonnet', reply: 'all', blockedWord: 'BLOCKED' };
  expect(fix.work.body.work).toEqual({
    ...agent,
    command: 'mend',
    prompt: literal('From dist.'),
    resume: ref('loop', 'previous', 'conversation'),
  });
  expect(fresh.work.body.work).toEqual({ ...agent, prompt: literal('true'), tools: ['Bash'] });
});

test.each([
  ...[
    'timeout: "1"',
    'timeout: 1.0',
    'timeout: -1',
    'timeout: 30s',
    'depends_on: a',
    'depends_on: ~',
    'bash: again',
  ].map((key) => [key, 'yaml']),
  ['when: x, when: y', 'unknown-key'],
  ['<<: { model: m }', 'unknown-key'],
  ['gate: a.', 'invalid-gate-name'],
])('%s gives %s', async (key, code) => {
  expect(codesOf(await loadOmne(`nodes: [{ id: a, bash: x, ${key} }]`))).toEqual([code]);
});

test('a command or a hook outside the volume is refused', async () => {
  const folder = project({
    [PATH]: fenced('nodes: [{ id: a, command: ../../../secret, gate: g }]'),
    'secret.md': 'x',
    '.omne/dist/hooks/h.sh': '',
  });
  symlinkSync(join(folder, 'secret.md'), join(folder, '.omne/dist/hooks/g.sh'));
  expect(codesOf(await load(join(folder, PATH), { env: {} }))).toEqual(['unknown-command', 'gate-missing']);
});

test("a gate's timeout can be set", async () => {
  const options = { env: { PENSTOCK_GATE_TIMEOUT: '5m' } };
  const pipe = await clean(loadOmne('nodes: [{ id: a, bash: x, gate: g }]', { '.omne/dist/hooks/g.sh': '' }, options));
  expect(pipe.body.nodes[0].gate.timeoutMs).toBe(300_000);
});

test('outside a volume the same text is native, and still gets its variables', async () => {
  const pipe = await clean(
    loadFiles({ 'p.md': fenced('inputs: { a: { type: text } }\nnodes: [{ id: a, bash: echo "$OMNE_INPUT_A" }]') }),
  );
  expect(pipe).toMatchObject({ source: { format: 'native' }, env: { OMNE_INPUT_A: ref('inputs', 'a') } });
});

test('the example loads', async () => {
  const path = fileURLToPath(new URL('../../definitions/omne/.omne/dist/pipes/loose-ends.md', import.meta.url));
  expect((await clean(load(path, { env: {} }))).source.format).toBe('omne');
});
