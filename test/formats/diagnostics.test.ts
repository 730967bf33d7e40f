import { checkFiles, checkStructure, collectWarnings, formatDiagnostic, load, parse } from '../../src/formats/index.ts';
import { codesOf, loadFiles, pointedAt, project } from './support.ts';

const loadYaml = (yaml, files = {}) => loadFiles({ 'pipe.yaml': `name: p\n${yaml}`, ...files });
const inNode = (lines) =>
  `inputs: { topic: {} }\nnodes:\n  - { id: build, bash: x }\n  - id: it\n    ${lines.replaceAll('\n', '\n    ')}`;

test.each([
  // What the node says; the code; where the caret points; part of the message or the fix.
  ['bash: x\ndepends_on: [biuld]', 'unknown-depends', 'biuld', 'Did you mean "build"?'],
  ['bash: x\nneeds: [build]', 'unknown-key', 'needs', 'Did you mean "depends_on"?'],
  ['bash: x\ndepends_on: build', 'wrong-type', 'build', 'Write it as [build]'],
  ['bash: [ -f x ]', 'wrong-type', '[ -f', 'in quotes'],
  ['bash: x\ntrigger_rule: all_sucess', 'invalid-value', 'all_sucess', 'Did you mean "all_success"?'],
  ['bash: x\nretry: { attempts: 0 }', 'invalid-value', '0', 'at least 1'],
  ['bash: x\nretry: { delay: 1s }', 'missing-key', '{', '"attempts" is missing'],
  ['bash: x\ntimeout: 5 minits', 'invalid-duration', '5 minits', '1h30m'],
  ['bash: x\nprompt: y', 'multiple-execution-kinds', 'prompt', 'bash and prompt'],
  ['bash: x\nskills: [a]', 'misplaced-key', 'skills', 'agent nodes'],
  ['bash: x\nmax_parallel: 2', 'misplaced-key', 'max_parallel', 'for_each'],
  ['bash: x\ngate: npm test', 'gate-missing', 'npm', 'gate: { bash: npm test }'],
  ['bash: x\noutput_schema: { type: objekt }', 'invalid-schema', 'objekt', 'must be one of'],
  ['bash: x\noutput_schema: { pattern: "(" }', 'invalid-schema', '{', 'regular expression'],
  ['bash: x\nenv: { A-B: 1 }', 'invalid-value', 'A-B', 'environment variable'],
  [
    'bash: |\n  echo ${{ inputs.topic }}\n  eval ${{ inputs.topic }};',
    'unsafe-placeholder',
    '${{ inputs.topic }};',
    'as code',
  ],
  ['command: nothing', 'unknown-command', 'nothing', 'commands/nothing.md'],
  ['prompt: x\nskills: [nothing]', 'unknown-skill', 'nothing', 'SKILL.md'],
  ['prompt: x\npersona: nobody', 'unknown-persona', 'nobody', 'personas/nobody.md'],
  ['prompt: x\ncontinue_from: build', 'invalid-value', 'build', 'conversation'],
  ['prompt: >\n  a\n  b ${{ inputs.topik }}', 'unknown-reference', 'inputs.topik', 'Did you mean "topic"?'],
  ['prompt: ${{ nodes.bild.output }}', 'unknown-reference', 'nodes.bild', 'Did you mean "build"?'],
  ['prompt: ${{ nodes.build.outputs }}', 'unknown-reference', 'nodes.build', 'Did you mean "output"?'],
  ['prompt: ${{ build.output }}', 'unknown-reference', 'build', 'Write nodes.build.output'],
  ['prompt: ${{ item }}', 'unknown-reference', 'item', 'for_each'],
  ['prompt: x\nfor_each: [1]\nwhen: item', 'unknown-reference', 'item', 'for_each'],
  ['prompt: ${{ loop.iteration }}', 'unknown-reference', 'loop', "loop's body"],
  ['prompt: ${{ output }}', 'unknown-reference', 'output', 'nodes.ID.output'],
  ['prompt: ${{ vars.x }}', 'unknown-reference', 'vars', 'No node sets'],
  ['prompt: ${{ run.error }}', 'unknown-reference', 'run', 'hooks'],
  ['prompt: ${{ nodes.it.output }}', 'cycle', 'nodes.it', 'it -> it'],
  ['prompt: a ${{ inputs.topic', 'invalid-expression', '${{', 'never closed'],
  ['prompt: ${{ trimm(inputs.topic) }}', 'invalid-expression', 'trimm', 'Did you mean "trim"?'],
  ['prompt: ${{ trim() }}', 'invalid-expression', 'trim', 'takes 1'],
  ['prompt: ${{ inputs.topic | trim }}', 'invalid-expression', 'inputs', 'Call a function'],
  ["bash: x\nwhen: inputs.topic = 'a'", 'invalid-expression', 'inputs', '"=="'],
  ["bash: x\nwhen: ${{ inputs.topic }} == 'a'", 'invalid-expression', '${{', 'inside one'],
  ["bash: x\nwhen: nodes.build.status == 'success'", 'invalid-expression', 'nodes', 'completed'],
  ['bash: x\nnext: biuld', 'unknown-target', 'biuld', 'Did you mean "build"?'],
  ['bash: x\nnext: advance', 'unknown-target', 'advance', 'cursor'],
  ['bash: x\nnext: end\ndepends_on: [build]', 'misplaced-key', 'depends_on', 'state machine'],
  ['approval: Go?\nnext: { yes: end }', 'invalid-value', 'yes', 'approve, reject'],
  ['loop: { prompt: x, max_iterations: 2 }', 'empty-loop-until', 'loop', 'until_bash'],
  ['loop: { prompt: x, until: output.done, max_iterations: 2 }', 'invalid-expression', 'output', '${{ }}'],
  ['loop: { prompt: x, until: A, max_iterations: 1001 }', 'max-iterations-too-large', '1001', '1000'],
  ['notify: general', 'invalid-value', 'general', 'slack:#room'],
  ['pipe: p', 'recursive-pipe', 'p', 'pipe.yaml -> pipe.yaml'],
  ['pipe: ./pipes.yaml', 'unknown-pipe', './pipes', 'pipe.yaml?'],
])('%j', async (lines, code, place, words) => {
  const { valid, pipe, diagnostics } = await loadYaml(inNode(lines));
  expect({ valid, pipe, diagnostics }).toMatchObject({
    valid: false,
    pipe: undefined,
    diagnostics: [{ code, node: 'it' }],
  });
  const [diagnostic] = diagnostics;
  expect(pointedAt(diagnostic).slice(0, place.length)).toBe(place);
  expect(`${diagnostic.message} ${diagnostic.fix}`).toContain(words);
});

test.each([
  ['bash: x\n\tdescription: y', '\t', 'tab'],
  ['prompt: x\npersona: @ada', '@ada', '"@name"'],
  ['prompt: x\nskills: [a, @b]', '@b', '"@name"'],
  ['prompt: {{ inputs.topic }}', '{{', '"{{"'],
  ['prompt: {{ inputs.topic }} and more', '{{', '"{{"'],
  ['prompt: x\npaths: [${{ inputs.topic }}]', '[$', 'each entry'],
  ['prompt: Note: be brief', ': be', '": "'],
  ['bash: x\nwhen: !inputs.topic', '!inputs', '"!"'],
  ['bash:\u00A0x\ntimeout: 1', '\u00A0x', 'no-break space'],
  ['// note\nbash: x', '//', 'comment'],
  ['prompt: *bold*', '*bold', 'alias'],
  ['bash: "grep \\d"', '\\d', 'backslash'],
  ['bash: "a" b', '"a"', 'closing quote'],
  ['bash: x\nbash: y', 'bash: y', 'twice'],
])('YAML as people mistype it: %j', async (lines, place, words) => {
  const { diagnostics } = await loadYaml(inNode(lines));
  expect(diagnostics).toMatchObject([{ code: 'yaml', fix: expect.any(String) }]);
  expect(pointedAt(diagnostics[0]).slice(0, place.length)).toBe(place);
  expect(`${diagnostics[0].message} ${diagnostics[0].fix}`).toContain(words);
});

test('problems of every layer come in one pass, in the order of the file, and none is an echo', async () => {
  const result = await loadYaml(`max_parallel: many
inputs: { a: { required: maybe } }
nodes:
  - { id: a, bash: [x], depends_on: [c] }
  - { id: b, command: lost, depends_on: [a], timout: 5 }
  - { id: c, prompt: "\${{ nodes.b.output }} \${{ inputs.a }} \${{ inputs.b }}" }
  - { id: behind, bash: x, depends_on: [c] }
  - { id: behind }`);
  expect(codesOf(result)).toEqual([
    ...['wrong-type', 'wrong-type', 'wrong-type', 'cycle', 'unknown-command', 'unknown-key', 'unknown-reference'],
    ...['no-execution-kind', 'duplicate-node-id'],
  ]);
  expect(result.diagnostics[3].message).toContain('a -> c -> b -> a');
});

test('a problem in a command or a sub-pipe is shown in that file', async () => {
  const { diagnostics } = await loadYaml('nodes: [{ id: a, command: c }, { id: b, pipe: sub }]', {
    'commands/c.md': '---\nx: 1\n---\n\nOne.\nTwo ${{ inputs.x }}',
    'sub.yaml': 'name: sub\nnodes:\n  - { id: z, pipe: ./pipe.yaml }',
  });
  expect(diagnostics).toMatchObject([
    { code: 'invalid-sub-pipe', node: 'b' },
    { code: 'unknown-reference', file: expect.stringMatching(/c\.md$/), line: 6, column: 9, node: 'a' },
    {
      code: 'recursive-pipe',
      file: expect.stringMatching(/sub\.yaml$/),
      message: expect.stringContaining('pipe.yaml -> sub.yaml -> pipe.yaml'),
    },
  ]);
});

test("a sub-pipe's inputs are checked", async () => {
  const result = await loadYaml('nodes: [{ id: a, pipe: sub, with: { n: x, colour: 1 } }]', {
    'sub.yaml': 'name: sub\ninputs: { n: { type: number }, color: { required: true } }\nnodes: [{ id: z, bash: x }]',
  });
  expect(result.diagnostics.map(({ message }) => message)).toEqual([
    'Pipe "sub" needs the input "color".',
    'Input "n" must be a number, but got "x".',
    'Pipe "sub" has no input "colour".',
  ]);
});

test('the three layers, and warnings on their own', async () => {
  const parsed = await parse('name: p\nnodes:\n  - { id: a, command: c, system: "{{ inputs.x }}", depends_on: [z] }');
  expect(parsed).toMatchObject({ valid: true, format: 'native', diagnostics: [] });
  expect(codesOf(await checkStructure(parsed))).toEqual(['missing-dollar', 'unknown-depends']);
  expect(codesOf(await checkFiles(parsed, { project: project() }))).toEqual([
    'unknown-command',
    'missing-dollar',
    'unknown-depends',
  ]);
  expect(await collectWarnings(parsed)).toMatchObject([{ code: 'missing-dollar', severity: 'warning' }]);
  expect(codesOf(await parse('---\nname: p\nnodes: 3\n---\nText: here: too'))).toEqual(['wrong-type']);
});

test('without resolving, no named file is looked for', async () => {
  const yaml = 'name: p\nnodes: [{ id: a, command: c, skills: [s], persona: p, mcp: m, gate: g }, { id: b, pipe: q }]';
  expect(await loadFiles({ 'p.yaml': yaml }, { resolve: false })).toMatchObject({ valid: true, diagnostics: [] });
});

test('a file that is missing, a folder, binary or empty, and an unknown format', async () => {
  const folder = project({ 'zip.yaml': Buffer.from([80, 75, 0, 0, 3]), 'empty.yaml': '', 'open.md': '---\nname: p\n' });
  const results = await Promise.all(
    ['none.yaml', '.', 'zip.yaml', 'empty.yaml', 'open.md'].map((name) => load(`${folder}/${name}`)),
  );
  expect(results.flatMap(codesOf)).toEqual(['io', 'io', 'io', 'empty-nodes', 'missing-frontmatter']);
  expect((await load(`${folder}/empty.yaml`, { format: 'omni' })).diagnostics).toMatchObject([
    { fix: 'Did you mean "omne"?' },
  ]);
});

test('a diagnostic shows its line, and lets no control sequence through', () => {
  const diagnostic = {
    severity: 'error',
    code: 'c',
    message: 'Bad \u001b[2J.',
    file: 'p.yaml',
    line: 12,
    column: 5,
    node: 'a',
  };
  expect(formatDiagnostic({ ...diagnostic, source: '\tid: x', fix: 'Mend it.' }).split('\n')).toEqual([
    'p.yaml:12:5: error [c] in node "a": Bad \uFFFD[2J.',
    '  12 |  id: x',
    '     |     ^',
    '  fix: Mend it.',
  ]);
});

describe('limits', () => {
  const chain = (count, work = 'bash: x') =>
    `nodes:\n${Array.from({ length: count }, (_, at) => `  - { id: n${at}, ${work}, depends_on: [${at ? `n${at - 1}` : ''}] }\n`).join('')}`;
  const nested = (levels) =>
    levels === 0 ? '[{ id: leaf, bash: x }]' : `[{ id: g${levels}, nodes: ${nested(levels - 1)} }]`;
  const laughs = Array.from({ length: 30 }, (_, at) => `x-${at + 1}: &a${at + 1} [*a${at}, *a${at}]`).join('\n');

  test('what is at a limit loads', async () => {
    expect(codesOf(await loadYaml(chain(2000)))).toEqual([]);
    expect(codesOf(await loadYaml(`nodes: ${nested(8)}`))).toEqual([]);
    expect(codesOf(await loadYaml(`x-work: &work { bash: x }\n${chain(300, '<<: *work')}`))).toEqual([]);
  });

  test.each([
    ['2000', chain(2001), {}],
    ['2000', chain(41, 'pipe: sub'), { 'sub.yaml': `name: sub\n${chain(50)}` }],
    ['8 levels', `nodes: ${nested(9)}`, {}],
    ['8 levels', chain(1, 'pipe: sub'), { 'sub.yaml': `name: sub\nnodes: ${nested(8)}` }],
    ['10000', chain(1, `bash: x, for_each: [${'1,'.repeat(10_001)}]`), {}],
    ['1 MB', `# ${'x'.repeat(2 ** 20)}`, {}],
    ['64 MB', chain(100, 'command: big'), { 'commands/big.md': 'x'.repeat(1_000_000) }],
    ['aliases', `x-0: &a0 [a]\n${laughs}`, {}],
    ['100 levels', `nodes: ${'['.repeat(200)}${']'.repeat(200)}`, {}],
  ])('past the limit of %s comes a refusal that names it', async (words, yaml, files) => {
    expect((await loadYaml(yaml, files)).diagnostics).toMatchObject([
      { code: 'limit', message: expect.stringContaining(words) },
    ]);
  });
});
