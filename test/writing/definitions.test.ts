import { cpSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pipesIn } from '../../src/formats/index.ts';
import { createSandbox } from '../support/index.ts';

const DEFINITIONS = fileURLToPath(new URL('../../definitions', import.meta.url));
const everything = (folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();

let box;
beforeAll(async () => {
  box = await createSandbox();
  cpSync(DEFINITIONS, join(box.project, 'definitions'), { recursive: true });
});
afterAll(() => box.dispose());

test('every pipe in definitions/ has a test, all pass, and they leave nothing behind', async () => {
  const before = everything(box.project);
  const { code, json, stderr } = await box.penstock(['test', '--json', '--jobs', '6']);
  expect(json ?? stderr).toMatchObject({ files: expect.any(Array) });
  expect(json.files.flatMap(({ diagnostics }) => diagnostics)).toEqual([]);
  expect(json.files.flatMap(({ cases }) => cases.filter(({ passed }) => !passed))).toEqual([]);
  expect(code).toBe(0);

  // Each folder is searched by itself, so that hidden ones count too.
  const folders = new Set(before.map((path) => join(box.project, path, '..')));
  const pipes = [...folders].flatMap((folder) => pipesIn(folder, { project: folder, env: box.env }));
  const wanted = pipes.map(({ path }) => relative(box.project, path).replace(/\.\w+$/, '.test.yaml'));
  expect(json.files.map(({ path }) => path)).toEqual([...new Set(wanted)].sort());
  expect(new Set(pipes.map(({ format }) => format)).size).toBe(6);

  expect(everything(box.project)).toEqual(before);
  expect(everything(box.env.HOME).filter((name) => !/^\.(gitconfig|config|cache)/.test(name))).toEqual([]);
  expect(everything(box.env.TMPDIR).filter((name) => name.startsWith('penstock-test-'))).toEqual([]);
  expect(everything(join(box.home, 'runs'))).toEqual([]);
}, 300_000);
