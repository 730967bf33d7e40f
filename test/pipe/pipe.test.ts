import fc from 'fast-check';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { call, literal, ref, referencesIn, text } from '../../src/pipe/expression.ts';
import { EvaluationError, isTruthy } from '../../src/pipe/functions.ts';
import { findCycles, layersOf } from '../../src/pipe/graph.ts';
import { parseInputText, resolveInputs } from '../../src/pipe/inputs.ts';
import { fieldAt, jsonIn, toText } from '../../src/pipe/json.ts';
import { didYouMean } from '../../src/pipe/suggest.ts';
import { isReported, placeNodes } from '../../src/pipe/walk.ts';

describe('expressions', () => {
  test.each([
    ['eq', [' 1.0 ', 1], true],
    ['eq', ['1.0', '1'], false],
    ['eq', ['ok\n', 'ok'], true],
    ['eq', [null, ''], true],
    ['same', ['ok\n', 'ok'], false],
    ['lt', ['9', '10'], true],
    ['ge', ['many', 1], false],
    ['add', ['2', 0.5], 2.5],
    ['number', ['1; ls'], null],
    ['default', ['', null, 0, 'x'], 0],
    ['or', ['false', 'x'], 'x'],
    ['contains', [[1, 22], '2'], false],
    ['contains', ['122', 2], true],
    ['lines', ['a\r\n\nb\n'], ['a', '', 'b']],
    ['last', ['["a", "b"]'], 'b'],
    ['take', ['a\nb\nc', 2], ['a', 'b']],
    ['join', [[1, { a: null }], ';'], '1;{"a":null}'],
    ['has', [{}, 'constructor'], false],
    ['len', [{ a: 1 }], 1],
    ['object', ['a', 1, 'b'], { a: 1, b: null }],
    ['url_encode', ['a/\uD800'], 'a%2F%EF%BF%BD'],
  ])('%s of %j', (name, args, expected) => {
    expect(evaluate(call(name, ...args.map(literal)), () => null)).toEqual(expected);
  });

  test('what is false', () => {
    expect([false, null, 0, '', ' false\n', '0', [], {}].filter(isTruthy)).toEqual([]);
    expect(['no', [0], { a: null }, -1].every(isTruthy)).toBe(true);
  });

  test('a branch that is not taken is not evaluated', () => {
    const choose = (condition) =>
      evaluate(call('if', literal(condition), literal('fine'), call('fail', literal('no'))), () => null);
    expect(choose(true)).toBe('fine');
    expect(() => choose(false)).toThrow(EvaluationError);
  });

  test('a template is text, and lists its references', () => {
    const template = text('n=', ref('inputs', 'n'), ref('item'));
    expect(evaluate(template, ([root]) => (root === 'inputs' ? [1] : null))).toBe('n=[1]');
    expect(referencesIn(template)).toEqual([ref('inputs', 'n'), ref('item')]);
  });
});

describe('JSON', () => {
  test('a path enters text that holds JSON, and finds nothing inherited', () => {
    const value = { reply: 'Here:\n```json\n{"list": [{"a": 1}]}\n```' };
    const paths = ['reply.list.0.a', 'reply.list.length', 'reply.list.-1', 'reply.toString', '__proto__'];
    expect(paths.map((path) => fieldAt(value, path.split('.')))).toEqual([1, 1, null, null, null]);
  });

  test('two fenced documents are ambiguous', () => {
    expect(jsonIn('```\n[1]\n```\n```\n[2]\n```')).toBeUndefined();
  });

  test('how values print', () => {
    expect([null, 'a', 1.5, { a: [true] }].map(toText)).toEqual(['', 'a', '1.5', '{"a":[true]}']);
  });
});

describe('graphs', () => {
  const graph = (edges) => Object.entries(edges).map(([id, dependsOn]) => ({ id, dependsOn }));

  test('a layer is the longest distance from a root', () => {
    const layers = layersOf(graph({ d: ['a', 'c'], c: ['b', 'b'], b: ['a', 'unknown'], a: [] }));
    expect(Object.fromEntries(layers)).toEqual({ a: 0, b: 1, c: 2, d: 3 });
  });

  test('what waits behind a cycle is no part of it', () => {
    expect(findCycles(graph({ behind: ['a'], a: ['b'], b: ['a'], self: ['self'] }))).toEqual([
      ['a', 'b', 'a'],
      ['self', 'self'],
    ]);
  });

  test('a cycle is found exactly when there is one, and is a real path', () => {
    const id = fc.constantFrom(...'abcdef');
    const property = fc.property(fc.dictionary(id, fc.array(id, { maxLength: 2 })), (edges) => {
      const cycles = findCycles(graph(edges));
      expect(cycles.length > 0).toBe(layersOf(graph(edges)).size < Object.keys(edges).length);
      for (const cycle of cycles)
        expect(cycle.slice(1).every((next, at) => edges[cycle[at]].includes(next))).toBe(true);
    });
    fc.assert(property, { seed: 3, numRuns: 500 });
  });
});

describe('inputs', () => {
  const pipe = {
    name: 'p',
    inputs: [
      { name: 'count', type: 'integer', required: true },
      { name: 'level', type: 'string', required: false, default: 'low', choices: ['low', 'high'] },
    ],
  };

  test('defaults fill in, and text is read by the declared type', () => {
    expect(resolveInputs(pipe, { count: parseInputText(pipe, 'count', '0') })).toEqual({
      values: { count: 0, level: 'low' },
      problems: [],
    });
    expect(parseInputText(pipe, 'level', '1')).toBe('1');
  });

  test('every problem is named', () => {
    expect(resolveInputs(pipe, { cont: 1, level: 'mid' }).problems).toEqual([
      expect.stringContaining('Did you mean "count"?'),
      expect.stringContaining('"count" is required'),
      expect.stringContaining('one of low, high'),
    ]);
    expect(resolveInputs(pipe, { count: 1.5 }).problems).toEqual([expect.stringContaining('an integer')]);
    expect(resolveInputs(pipe, [1]).problems).toEqual([expect.stringContaining('one JSON object')]);
    expect(resolveInputs({ ...pipe, openInputs: true }, { count: 1, x: 'x'.repeat(300_000) }).problems).toEqual([
      expect.stringContaining('256 KB'),
    ]);
  });
});

test("a sub-pipe's nodes are named after their caller, and bodies and hooks are not reported", () => {
  const step = (id) => ({ id, work: { kind: 'shell' } });
  const inner = { body: { nodes: [{ id: 'each', work: { kind: 'forEach', body: step('each') } }] } };
  const placed = placeNodes({
    body: { nodes: [{ id: 'call', work: { kind: 'call', pipe: inner } }] },
    hooks: { onError: [step('hook')] },
  });
  expect(placed.map((one) => [one.name, isReported(one)])).toEqual([
    ['call', true],
    ['call/each', true],
    ['call/each', false],
    ['hook', false],
  ]);
});

test('a suggestion is near, or there is none', () => {
  expect(didYouMean('Biuld', ['test', 'build'])).toBe('Did you mean "build"?');
  expect(didYouMean('deploy', ['test', 'build'])).toBeUndefined();
});
