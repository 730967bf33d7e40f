import fc from 'fast-check';
import { checkStructure, parse } from '../../src/formats/index.ts';
import { parseDuration } from '../../src/formats/shared/duration.ts';
import { evaluate } from '../../src/pipe/evaluate.ts';

const options = { seed: 11, numRuns: Number(process.env.RUNS ?? 200) };
const textOf = (...pieces) =>
  fc
    .array(
      fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 6 }, fc.string({ unit: 'binary', maxLength: 2 })),
      { maxLength: 10 },
    )
    .map((parts) => parts.join(''));

async function expectResultOrDiagnostic(text, format = 'native') {
  const { valid, pipe, diagnostics } = await checkStructure(await parse(text, { format }));
  expect(valid ? pipe : diagnostics.find(({ severity }) => severity === 'error')).toBeDefined();
  for (const { line, column, fix } of diagnostics)
    expect([line > 0, column > 0, Boolean(fix)]).toEqual([true, true, true]);
  return pipe;
}

const withNode = (node) => JSON.stringify({ name: 'p', open_inputs: true, nodes: [{ id: 'a', ...node }] });
const EXPRESSION = [
  'inputs',
  'inputs.a',
  'nodes',
  '.a-b',
  '.0',
  'trim',
  'this',
  'null',
  '1',
  '1e999',
  '==',
  '&&',
  '??',
  ...'()[]\'"\\.,?:!-+* ',
];

test('any expression gives a value or a diagnostic', () =>
  fc.assert(
    fc.asyncProperty(textOf(...EXPRESSION), async (when) => {
      const condition = (await expectResultOrDiagnostic(withNode({ bash: 'x', when })))?.body.nodes[0].when;
      if (condition) expect(evaluate(condition, () => null)).toBeDefined();
    }),
    options,
  ));

test('any template gives a value or a diagnostic', () =>
  fc.assert(
    fc.asyncProperty(
      textOf('${{', '}}', '${{ inputs.a }}', '$(', '\n', ...EXPRESSION),
      fc.constantFrom('prompt', 'bash', 'webhook'),
      async (text, key) => {
        await expectResultOrDiagnostic(withNode({ [key]: text }));
      },
    ),
    options,
  ));

test('text without a placeholder, and an escaped opening, stay as they are', () =>
  fc.assert(
    fc.asyncProperty(textOf('${{', '}}', '$', '{', "'", '\\', ' '), async (text) => {
      const pipe = await expectResultOrDiagnostic(withNode({ prompt: text.replaceAll('${{', () => "${{ '${{' }}") }));
      expect(pipe.body.nodes[0].work.prompt).toEqual({ literal: text });
    }),
    { ...options, numRuns: 100 },
  ));

test('any value under any key gives a pipe or a diagnostic', () => {
  const keys = [
    'id',
    'bash',
    'loop',
    'nodes',
    'next',
    'for_each',
    'approval',
    'gate',
    'retry',
    'checks',
    'cursor',
    'env',
    'until',
    'max_iterations',
    'goto',
    'do',
    'output_schema',
    'type',
    '__proto__',
    'constructor',
  ];
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, 'a', '', 1, -1.5, true),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom(...keys), tie('value'), { maxKeys: 3 }),
    ),
  }));
  const property = fc.asyncProperty(fc.dictionary(fc.constantFrom(...keys), value, { maxKeys: 4 }), async (node) => {
    await expectResultOrDiagnostic(withNode(node));
    await expectResultOrDiagnostic(
      `---\nname: p\nversion: 1\nnodes: [${JSON.stringify({ id: 'a', ...node })}]\n---\n`,
      'omne',
    );
  });
  return fc.assert(property, options);
});

test('any YAML gives a pipe or a diagnostic', () =>
  fc.assert(
    fc.asyncProperty(
      textOf(
        'name: p\n',
        'nodes:',
        '\n  - ',
        'id: ',
        '&a ',
        '*a',
        '<<: ',
        '!!set ',
        '!!omap ',
        '? ',
        '---\n',
        ...'\n\t[]{}"|:,#@',
      ),
      async (text) => {
        await expectResultOrDiagnostic(text);
      },
    ),
    options,
  ));

test.each([
  ['openings', '${{'.repeat(200_000)],
  ['open quotes', "${{ ' }}\n".repeat(5000)],
  ['brackets', `\${{ ${'('.repeat(4900)}1${')'.repeat(4900)} }}`],
  ['negations', `\${{ ${'!'.repeat(9000)}1 }}`],
  ['substitutions', `${'$('.repeat(20_000)}\${{ inputs.a }}`],
])('a script of very many %s is refused', async (_, bash) => {
  expect(await expectResultOrDiagnostic(withNode({ bash }))).toBeUndefined();
});

test.each([
  ['90', 90_000],
  ['0', 0],
  ['250ms', 250],
  ['1h30m', 5_400_000],
  [' 1.5 Hours ', 5_400_000],
  ['1w 2d', 777_600_000],
  ...['', '-5s', '5x', 'm', '1h30', '1,5h', '5 apples', `${'9'.repeat(400)}s`].map((text) => [text, undefined]),
])('the duration %j', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

test('any duration is a whole number of milliseconds, or undefined', () => {
  const property = fc.property(textOf('1', '99999', '.', 'h', 'ms', 'e', '-', ' '), (text) => {
    const ms = parseDuration(text);
    return ms === undefined || (Number.isSafeInteger(ms) && ms >= 0);
  });
  fc.assert(property, { ...options, numRuns: 3000 });
});
