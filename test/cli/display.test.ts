import fc from 'fast-check';
import { table } from '../../src/cli/output.ts';
import { plain, plainJson } from '../../src/cli/plain.ts';
import { resultOf } from '../../src/cli/result.ts';
import { approvalCommands, failureLines, headline, nodeRows } from '../../src/cli/run-view.ts';
import { commandFor, formatDuration, formatUsage } from '../../src/cli/wording.ts';

const node = (status, more = {}) => ({ status, output: null, error: null, ...more });
const report = (more = {}) => ({
  ...{ run: 'r', pipe: 'p', status: 'completed', outputs: {}, order: [], nodes: {}, error: null },
  ...{ startedAt: 0, endedAt: 1500, approvals: [], warnings: [], ...more },
});

describe('text on a terminal', () => {
  const pieces = ['\x1b', '[', ']', '31m', '2J', '\x07', '\x9b', '\r', '\n', '\b', '\x7f', '\u202e', 'é', '\\', '0;'];
  const awkward = fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(''));
  const CONTROL = /[^\P{Cc}\t\r\n]|\r(?!\n)|\u202e/u;

  test.each([
    ['\x1b[1;31mred\x1b[0m', 'red'],
    ['\x1b]0;title\x07after', 'after'],
    ['\x1b]8;;http://127.0.0.1\x1b\\link\x1b]8;;\x1b\\', 'link'],
    ['10%\r100%', '10%\n100%'],
    ['a\tb\r\nnaïve 日本 👩‍💻', 'a\tb\r\nnaïve 日本 👩‍💻'],
  ])('%j shows as %j', (given, shown) => expect(plain(given)).toBe(shown));

  test('no control character survives', () => {
    fc.assert(
      fc.property(awkward, (text) => !CONTROL.test(plain(text))),
      { seed: 1, numRuns: 1000 },
    );
  });

  test('JSON keeps the value and holds no control character', () => {
    fc.assert(
      fc.property(awkward, (text) => JSON.parse(plainJson(text)) === text && !CONTROL.test(plainJson(text))),
      { seed: 1, numRuns: 1000 },
    );
  });

  test('a table is cut to the width of a terminal, and nowhere else', () => {
    const rows = [
      ['a', 'x'.repeat(50)],
      ['long\x1b[2J', 'y'],
    ];
    expect(table(rows, { isTTY: false })).toEqual([`a     ${'x'.repeat(50)}`, 'long  y']);
    expect(table(rows, { isTTY: true, columns: 30 })[0]).toBe(`a     ${'x'.repeat(23)}…`);
  });
});

describe('wording', () => {
  test.each([
    [1234, '1.2s'],
    [59_990, '1m 0s'],
    [3_725_000, '1h 2m'],
    [90_000_000, '1d 1h'],
  ])('%d ms is %s', (ms, text) => expect(formatDuration(ms)).toBe(text));

  test.each([
    [null, 'cost unknown'],
    [0, '$0.00'],
    [0.00002, 'under $0.0001'],
    [0.0123, '$0.0123'],
    [12.5, '$12.50'],
  ])('a cost of %s is %s', (usd, text) => {
    expect(formatUsage({ inputTokens: 1200, outputTokens: 3, usd })).toBe(`1,200 tokens in, 3 out, ${text}`);
  });

  test('a suggested command survives any id', () => {
    expect(commandFor('wait', "it's $(on)")).toBe(`penstock wait 'it'\\''s $(on)'`);
    expect(commandFor('approve', '-x', '--node', 'a')).toBe('penstock approve --node a -- -x');
  });
});

describe('a report', () => {
  test('says when it was scripted', () => {
    expect(headline(report({ scripted: true }))).toBe('Run r completed in 1.5s (scripted replies).');
  });

  test('keeps the rows that matter when not all fit, in their order', () => {
    const nodes = {
      old: node('completed', { endedAt: 1 }),
      recent: node('completed', { endedAt: 2 }),
      later: node('pending'),
      busy: node('running'),
      broken: node('failed'),
    };
    expect(nodeRows(report({ nodes }), 3).map((row) => row[1])).toEqual(['recent', 'busy', 'broken']);
  });

  test('gives one output bare, and several by name', () => {
    expect(resultOf(report({ outputs: { url: 'u' } })).text).toBe('u');
    expect(resultOf(report({ outputs: { n: 1, text: 'a\nb' } })).text).toBe('n: 1\ntext:\n  a\n  b');
  });

  test("without outputs, gives the last node's, where a caller speaks for its sub-pipe", () => {
    const nodes = { call: node('completed', { output: 'outer' }), 'call/a': node('completed', { output: 'inner' }) };
    expect(resultOf(report({ nodes, order: ['call', 'call/a'] })).text).toBe('outer');
  });

  test('tells each cause once', () => {
    const nodes = {
      group: node('failed', { error: 'Node "a" failed: Exit status 3.', errorKind: 'inner' }),
      a: node('failed', { error: 'Exit status 3.\nboom', errorKind: 'exit' }),
    };
    const failed = report({ status: 'failed', nodes, error: 'Node "a" failed: Exit status 3.' });
    expect(failureLines(failed)).toEqual(['Node "a" failed: Exit status 3.\n    boom']);
  });

  test('names the step where several items of one node wait', () => {
    const approvals = ['ask[0]', 'ask[1]'].map((step) => ({ node: 'ask', step, message: '', decisions: [] }));
    expect(approvalCommands(report({ approvals }), approvals[1])).toContain("penstock approve r --node 'ask[1]'");
  });
});
