import fc from 'fast-check';
import { parseGoDuration } from '../../src/formats/ayo/duration.ts';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { EvaluationError, isTruthy } from '../../src/pipe/functions.ts';
import { fieldAt } from '../../src/pipe/json.ts';
import { mapOf, pipeOrDiagnostic, textFrom } from '../formats/arbitrary.ts';
import { loadFiles } from '../formats/support.ts';

const DATA = {
  inputs: { s: 'text', n: 3, zero: 0, no: false, word: 'false', list: ['a', 'b'], map: { 'k-1': 1 }, sly: "x' == 'x" },
  nodes: {
    'a-b': { status: 'completed', output: 'So:\n```json\n{"kind": "bug", "n": "10"}\n```' },
    bad: { status: 'failed', output: 'half', stdout: ' one\ntwo\n', exit_code: 2 },
    off: { status: 'skipped' },
  },
  run: { name: 'f', id: 'r1' },
  env: { WHO: 'me' },
};
const value = (expr) => evaluate(expr, (path) => fieldAt(DATA, path));

const step = (name) => ({ name, agent: '@ayo', prompt: 'Go.' });
const published = (keys, top = {}) => ({
  name: 'f',
  steps: [...['a-b', 'bad', 'off'].map(step), { ...step('z'), ...keys }],
  ...top,
});
const typed = (keys) => ({
  version: 1,
  name: 'f',
  env: { OWN: '{{ params.s }}!' },
  steps: [
    { id: 'a-b', type: 'agent', agent: '@ayo', prompt: 'Go.' },
    ...['bad', 'off'].map((id) => ({ id, type: 'shell', run: 'true' })),
    { id: 'z', type: 'agent', agent: '@ayo', prompt: 'Go.', ...keys },
  ],
});
const lastNode = async (flow) => (await pipeOrDiagnostic(flow, 'ayo'))?.body.nodes.at(-1);

test.each([
  ['{{.input.s}} {{ .input.n }} {{.input.no}} {{.input.list}} {{.input.map}}', 'text 3 false ["a","b"] {"k-1":1}'],
  ['[{{.input.none.deeper}}{{.steps.off.output}}{{.steps.bad.output}}{{.flow.error}}]', '[]'],
  [
    '{{.steps.a-b.output.kind}} {{.steps.a-b.status}} {{.steps.bad.status}} {{.steps.off.status}}',
    'bug success failed skipped',
  ],
  ['{{.flow.name}}/{{.flow.run_id}}', 'f/r1'],
  ['a \n{{- .input.map.k-1 -}}\n b {{-3}}', 'a1b -3'],
  ['a {{- /* }} */ -}} b{{/* c */}}', 'ab'],
  ['{{"{{"}}.input.s{{`}}`}} {{"a\\tb"}} {{nil}}', '{{.input.s}} a\tb '],
  ['{{if .input.word}}1{{end}}{{if .input.zero}}2{{else if .input.none}}3{{else}}4{{end}}', '14'],
  ['{{if and (eq .input.s "no" "text") (not .input.no)}}{{if gt (len .input.list) 1}}yes{{end}}{{end}}', 'yes'],
  ['{{or .input.none .input.zero "else"}} {{and .input.s .input.zero .input.n}}', 'else 0'],
  ['{{index .input.list 1}} {{index .steps "a-b" "status"}} {{index .input.list .input.zero}}', 'b success a'],
  ['{{lt "apple" "pear"}} {{lt 9 .steps.a-b.output.n}} {{ge 3 .input.n}} {{ne "a" "a "}}', 'true true true true'],
])('the Go template %j', async (prompt, expected) => {
  expect(value((await lastNode(published({ prompt }))).work.prompt)).toBe(expected);
});

test.each([
  ["{{.steps.a-b.output.kind}} == 'bug'", true],
  ['{{.steps.bad.status}} != failed', false],
  ["{{.input.sly}} == 'x'", false],
  [`'<{{.input.sly}}>' == "<x' == 'x>"`, true],
  ['{{.steps.a-b.output.n}} > 9 && {{.input.n}} == 3.0', true],
  ['{{.input.s}} > 1 || {{.input.s}} <= 1', false],
  ["{{.input.none}} == '' && {{.input.none}} == null", true],
  ['true || false && false', true],
  ['!(true || false) || !{{.input.list}}', false],
  ['{{.input.word}}', false],
  ['{{eq .input.n 3}}', true],
  [false, false],
])('the condition %j is %j', async (condition, expected) => {
  expect(isTruthy(value((await lastNode(published({ condition }))).when))).toBe(expected);
});

test.each([
  ['{{ params.s }} {{params.list}} [{{ params.none }}] {{ env.WHO }} {{ env.OWN }}', 'text ["a","b"] [] me text!'],
  ['[{{ steps.bad.stdout }}] {{ steps.bad.exit_code }}', '[ one\ntwo\n] 2'],
  ['[{{ steps.off.stdout }}{{ steps.a-b.stderr }}] {{ steps.off.exit_code }} {{ steps.a-b.stdout.kind }}', '[] 0 bug'],
  ['{{ steps.off.stdout // nothing.here // "}}" }} {{ params.s // \'b\' }}', '}} text'],
  ['{{ steps.bad.stdout | trim | lines | join ", " }}; {{ steps.bad.stdout | last }}', 'one, two; two'],
  ['{{ steps.off.stdout // params.list | first }}', 'a'],
  ["{{ steps.bad.exit_code >= 2 && !(params.s != 'text') }} {{ params.no || params.s }}", 'true true'],
])('the version-1 template %j', async (prompt, expected) => {
  expect(value((await lastNode(typed({ prompt }))).work.prompt)).toBe(expected);
});

test('a version-1 message joins the parts that it has, and an unknown root fails the step', async () => {
  const message = async (keys) => value((await lastNode(typed(keys))).work.prompt);
  expect(await message({ context: 'Before.', input: '{{ params.s }}' })).toBe('Before.\n\nGo.\n\ntext');
  expect(await message({ input: '{{ params.none }}' })).toBe('Go.');
  await expect(message({ prompt: '{{ .input.s }}' })).rejects.toThrow('".input.s" is not params.NAME');
});

test('when skips on a few words, and runs on any other', async () => {
  const runs = async (when) => value((await lastNode(typed({ when }))).when);
  const whens = ['{{ params.none }}', false, 0, ' No ', 'skip', '{{ params.n < 3 }}', 'never', '{{ params.n == 3 }}'];
  expect(await Promise.all(whens.map(runs))).toEqual([false, false, false, false, false, false, true, true]);
});

test.each([
  [published({ prompt: '{{range .input.list}}{{end}}' }), '"range" is not supported'],
  [published({ prompt: '{{.input.s | len}}' }), 'A pipeline'],
  [published({ prompt: '{{$x := 1}}' }), 'A variable'],
  [published({ prompt: '{{input.s}}' }), 'without a leading dot'],
  [published({ prompt: '{{if 1}}' }), 'never closed'],
  [published({ prompt: '{{.input.s}' }), 'never closed'],
  [published({ prompt: '{{end}}' }), 'has no "if"'],
  [published({ prompt: '{{len}}' }), '"len" takes 1 argument, not 0'],
  [published({ prompt: '{{.steps.off.stdout}}', depends_on: ['off'] }), 'means nothing'],
  [published({ condition: "{{.input.s}} = 'a'" }), '"=" cannot stand here'],
  [published({ condition: "{{.input.s}} == 'a" }), 'quote is never closed'],
  [published({ condition: '{{.input.s}} ==' }), 'ends too early'],
  [typed({ prompt: '{{ params.s | upper }}' }), 'no filter "upper"'],
])('a mistake is named (%#)', async (flow, message) => {
  const { diagnostics } = await loadFiles({ 'f.yaml': JSON.stringify(flow) });
  expect(diagnostics).toMatchObject([{ severity: 'error', node: 'z', message: expect.stringContaining(message) }]);
});

describe('no parser throws or hangs', () => {
  const options = { seed: 5, numRuns: 300 };
  const SIGNS = ['{{', '}}', '==', '&&', '||', '//', '1', '1e999', 'true', ...'()!<|"\'`\\ -\n'];
  const GO = [...SIGNS, '.input.s', '.steps', '.off', '.', 'if ', 'else', 'eq ', 'or ', 'index ', '/*', '*/'];
  const ACTIONS = ['{{.input.s}}', '{{if 1}}', '{{else}}', '{{end}}'];
  const V1 = [...SIGNS, 'params.s', 'steps.bad.stdout', 'steps.', 'env', '.', 'trim', 'join '];
  const orInBraces = (pieces) =>
    fc.oneof(
      textFrom(pieces),
      textFrom(pieces.slice(2), 5).map((text) => `{{${text}}}`),
    );

  function expectValue(expr) {
    try {
      if (expr) expect(value(expr)).toBeDefined();
    } catch (error) {
      expect(error).toBeInstanceOf(EvaluationError);
    }
  }

  test.each([
    ['Go templates', [...GO, ...ACTIONS], (prompt) => published({ prompt })],
    ['conditions', [...SIGNS, ...ACTIONS, 'word'], (condition) => published({ condition })],
    ['hooks', [...GO, ...ACTIONS, 'echo ', '$('], (run) => published({}, { on_error: { run, webhook: run } })],
    ['version-1 templates', V1, (prompt) => typed({ prompt, when: prompt })],
  ])('%s', (_, pieces, flowWith) =>
    fc.assert(
      fc.asyncProperty(orInBraces(pieces), async (text) => {
        const node = await lastNode(flowWith(text));
        for (const expr of [node?.work.prompt, node?.when]) expectValue(expr);
      }),
      options,
    ),
  );

  test('any value under any key', () => {
    const keys = ['input', 'inputs', 'outputs', 'params', 'triggers', 'properties', 'items', 'type', 'name', 'default'];
    const property = fc.asyncProperty(mapOf([...keys, 'required', 'env'], ['cron', 'array']), async (more) => {
      for (const flow of [published({}, more), published(more), { ...typed({}), ...more }, typed(more)])
        await lastNode(flow);
    });
    return fc.assert(property, { ...options, numRuns: 100 });
  });

  test.each([
    ['openings', '{{'.repeat(100_000)],
    ['spaces', `{{${' '.repeat(200_000)}`],
    ['spaces between words', `{{${`a${' '.repeat(100_000)}`.repeat(3)}`],
    ['comments', '{{/*'.repeat(50_000)],
    ['parentheses', `{{${'('.repeat(50_000)}1}}`],
    ['ifs', '{{if 1}}'.repeat(20_000)],
    ['else ifs', `{{if 1}}${'{{else if 1}}'.repeat(20_000)}{{end}}`],
    ['calls that double', `{{${'or ('.repeat(60)}1${') 1'.repeat(60)}}}`],
  ])('very many %s are refused', async (_, text) => {
    for (const flow of [published({ prompt: text }), published({ condition: text }), typed({ prompt: text })]) {
      expect(await lastNode(flow)).toBeUndefined();
    }
  });

  test('durations', () => {
    const isSound = (text) => Number.isSafeInteger(parseGoDuration(text) ?? 0);
    fc.assert(fc.property(textFrom(['1', '99999', '.', 'h', 'ms', 'µs', 'e', '-']), isSound), options);
  });
});

test.each([
  ['2h30m', 9_000_000],
  ['1.5h', 5_400_000],
  ['1500µs', 2],
  ['1ns', 1],
  ['0', 0],
  ['0s', 0],
  ...['30', '1d', '-5s', '5 m', '5M', 's', '9999999h'].map((text) => [text, undefined]),
])('the duration %j', (text, ms) => {
  expect(parseGoDuration(text)).toBe(ms);
});
