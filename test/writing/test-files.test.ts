import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compare, followsRoute } from '../../src/client/testing/match.ts';
import { readTestFile } from '../../src/formats/test-file/read.ts';

const folder = mkdtempSync(join(tmpdir(), 'penstock-'));
afterAll(() => rmSync(folder, { recursive: true }));
const NODES = [
  { id: 'plan', prompt: 'Plan' },
  { id: 'group', nodes: [{ id: 'sign', approval: 'Sign' }] },
];
writeFileSync(join(folder, 'p.yaml'), JSON.stringify({ name: 'p', nodes: NODES }));

function read(content, name = 'p') {
  writeFileSync(join(folder, `${name}.test.yaml`), content);
  return readTestFile(join(folder, `${name}.test.yaml`), { project: folder, env: { HOME: folder } });
}

test.each([
  ['', '1:1 missing-key'],
  ['- a list', '1:1 wrong-type'],
  ['expcet: { status: failed }', '1:1 unknown-key'],
  ['expect: { everything: fine }', '1:11 unknown-key'],
  ['expect: { nodes: { plan: { colour: red } } }', '1:28 unknown-key'],
  ['expect: { status: done }', '1:19 invalid-value'],
  ['expect:\n  nodes: { paln: completed }', '2:12 unknown-node'],
  ['expect: { route: [plan, [sing]] }', '1:26 unknown-node'],
  ['expect: { error: { matches: "(" } }', '1:29 invalid-value'],
  ['replies: { "plan:gate": [ok] }', '1:12 unknown-node'],
  ['replies: { group: [ok] }', '1:12 invalid-value'],
  ['replies: { plan: Done }', '1:18 wrong-type'],
  ['replies: { sign: [reject] }', '1:19 invalid-value'],
  ['replies: { sign: [{ decision: maybe }] }', '1:19 invalid-value'],
  ['replies: { plan: [{ decision: approve }] }', '1:31 invalid-value'],
  ['files: { a/../../b: x }', '1:10 invalid-value'],
  ['programs: { ../gh: x }', '1:13 invalid-value'],
  ['fixture: nowhere', '1:10 not-found'],
  ['timeout: soon', '1:10 invalid-value'],
  ['pipe: ./other.yaml', '1:7 unknown-pipe'],
  ['files: { a: x }\ncases: [{ name: a, in_place: true }]', '1:1 misplaced-key'],
])('%j is refused at %s', async (content, expected) => {
  const { diagnostics, cases } = await read(content);
  expect(diagnostics.map(({ line, column, code }) => `${line}:${column} ${code}`)).toEqual([expected]);
  expect(cases).toEqual([]);
});

test('a test with no pipe beside it says so', async () => {
  expect((await read('expect: {}', 'lost')).diagnostics[0].message).toBe('No pipe named "lost" is beside this test.');
});

const SHARED = `inputs: { a: é, b: 1 }
expect: { status: failed }
cases:
  - name: one
    inputs: { b: 2 }
    expect: { route: [plan] }
`;

test.each([
  ['UTF-8', SHARED],
  ['UTF-16 and CRLF', Buffer.from(`\ufeff${SHARED.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['Windows-1252', Buffer.from(SHARED, 'latin1')],
])('a case adds to the shared maps, in %s', async (_, content) => {
  const [one] = (await read(content)).cases;
  expect(one).toMatchObject({ inputs: { a: 'é', b: 2 }, expect: { status: 'failed', route: ['plan'] } });
  expect([one.lineOf(['expect', 'status']), one.lineOf(['expect', 'route'])]).toEqual([2, 6]);
});

test.each([
  ['a\n', 'a', true],
  [' a', 'a', false],
  [2, '2', true],
  ['', null, false],
  [null, '', false],
  [{ a: { b: 1 } }, '{"a": {"b": 1, "c": 2}}', true],
  [{ a: 1 }, { b: 1 }, false],
  [[1], [1, 2], false],
  [{ contains: ['a', 'c'], lacks: 'd' }, 'abc', true],
  [{ contains: ['a', 'd'] }, 'abc', false],
  [{ lacks: 'b' }, 'abc', false],
  [{ matches: '^b$' }, 'a\nb', true],
  [{ equals: 2 }, '2', false],
  [{ equals: { contains: 'a' } }, { contains: 'a' }, true],
])('%j against %j fits: %s', (expected, actual, fits) => {
  expect(compare(expected, actual, []).length === 0).toBe(fits);
});

test('a route names every visit, and an inner list may come in any order', () => {
  const route = ['a', ['b', 'c']];
  const orders = ['abc', 'acb', 'bac', 'ab', 'abcc'];
  expect(orders.filter((order) => followsRoute(route, [...order]))).toEqual(['abc', 'acb']);
});
