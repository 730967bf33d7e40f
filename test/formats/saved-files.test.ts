import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { globSync } from 'tinyglobby';
import { load, pipesIn, readDataFile } from '../../src/formats/index.ts';
import { decodeText } from '../../src/pipe/decode.ts';
import { clean, codesOf, loadFiles, project } from './support.ts';

const windows1252 = (text) => Buffer.from(text.replaceAll('€', '\x80').replaceAll('“', '\x93'), 'latin1');
const FORMS = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16 from Notepad': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16 without a mark': (text) => Buffer.from(text, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'big-endian UTF-16 without a mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'Windows-1252': windows1252,
  'blank lines first': (text) => `\n \n${text}`,
  'spaces after fences': (text) => text.replaceAll('---\n', '--- \t\n'),
  'no final newline': (text) => text.trimEnd(),
};
const FILES = {
  'my pipe.md':
    '---\nname: café\nversion: 1.0\nnodes:\n  - id: a\n    bash: |\n      echo “5 €\n      ls\n  - { id: b, command: résumé, skills: [s] }\n---\n',
  'commands/résumé.md': '---\nmodel: x\n---\nÉcris.\nVite.\n',
  'skills/s.md': '---\ndescription: Größe\n---\nÜber 5 €.\n',
};
const DATA = { 'd.json': '{\n  "prix": "5 €"\n}\n', 'd.yaml': '---\nprix: 5 €\n' };
const saved = (files, save) => Object.fromEntries(Object.entries(files).map(([path, text]) => [path, save(text)]));

test.each(Object.entries(FORMS))('definitions, commands, skills and data read the same with %s', async (_, save) => {
  const plain = await clean(loadFiles(FILES));
  const result = await loadFiles(saved(FILES, save));
  expect(codesOf(result)).toEqual(save === windows1252 ? ['encoding', 'encoding', 'encoding'] : []);
  expect({ ...result.pipe, source: undefined }).toEqual({ ...plain, source: undefined });

  const folder = project(saved(DATA, save));
  for (const name of Object.keys(DATA)) expect(readDataFile(join(folder, name)).value).toEqual({ prix: '5 €' });
});

test.each(Object.entries(FORMS))('the examples in every format read the same with %s', async (_, save) => {
  const cwd = fileURLToPath(new URL('../../definitions', import.meta.url));
  const paths = globSync('**/*.{yaml,yml,md,sh}', { cwd, dot: true });
  // A code page has no room for every character.
  const files = Object.fromEntries(
    paths.map((path) => [path, readFileSync(join(cwd, path), 'utf8').replace(/[^\n -~]/g, 'é')]),
  );
  async function loadAll(folder) {
    const place = { project: folder, env: { HOME: folder, LOOPLIA_HOME: join(folder, 'looplia') } };
    const results = await Promise.all(
      pipesIn(folder, place).map(({ path }) => load(path, { ...place, resolve: false })),
    );
    return JSON.parse(JSON.stringify(results.map(({ format, pipe }) => [format, pipe.body])).replaceAll(folder, ''));
  }
  const plain = await loadAll(project(files));
  expect(new Set(plain.map(([format]) => format)).size).toBe(6);
  expect(await loadAll(project(saved(files, save)))).toEqual(plain);
});

test('anchors, merges and a closing fence in a YAML file', async () => {
  const yaml = '---\nname: p\nbase: &base { bash: x, timeout: 5 }\nnodes:\n  - { <<: *base, id: a, timeout: 6 }\n---\n';
  expect((await clean(loadFiles({ 'p.yaml': yaml }))).body.nodes).toMatchObject([
    { timeoutMs: 6000, work: { kind: 'shell' } },
  ]);
});

test('a second document is not dropped in silence', async () => {
  expect(codesOf(await loadFiles({ 'p.yaml': 'name: p\nnodes: [{ id: a, bash: x }]\n---\nname: q\n' }))).toEqual([
    'yaml',
  ]);
});

test('a data file keeps awkward keys and long numbers, and says where it is broken', () => {
  const folder = project({ 'a.yaml': '__proto__: 1\nid: 12345678901234567890', 'b.json': '{\n"a": [1,\n}' });
  expect(Object.entries(readDataFile(join(folder, 'a.yaml')).value)).toEqual([
    ['__proto__', 1],
    ['id', '12345678901234567890'],
  ]);
  expect(readDataFile(join(folder, 'b.json')).diagnostics).toMatchObject([{ code: 'yaml', line: 3 }]);
  expect(readDataFile(join(folder, 'none')).diagnostics).toMatchObject([{ code: 'io' }]);
});

test('decoding keeps line endings, and warns only when it guesses', () => {
  expect(decodeText(Buffer.from('日本\r\n'))).toEqual({ text: '日本\r\n' });
  expect(decodeText(Buffer.from([...Buffer.from('résumé '), 0xe9])).text).toBe('résumé é');
  expect(decodeText(Buffer.from([0x80]))).toEqual({ text: '€', warning: expect.stringContaining('Windows-1252') });
});
