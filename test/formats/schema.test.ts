import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { parse } from 'yaml';
import { ARITY } from '../../src/formats/native/expression.ts';
import { toJsonSchema } from '../../src/formats/native/schema/pipe.ts';
import { clean, loadFiles } from './support.ts';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const shipped = JSON.parse(read('schema/pipe.schema.json'));
const fits = new Ajv({ allowUnionTypes: true, allowMatchingProperties: true }).compile(shipped);

function propertiesIn(schema) {
  if (typeof schema !== 'object' || schema === null) return [];
  return [...Object.entries(schema.properties ?? {}), ...Object.values(schema).flatMap(propertiesIn)];
}

test('the shipped schema is current (if not: npm run build && node scripts/schema.mjs)', () => {
  expect(shipped).toEqual(toJsonSchema());
});

test('every key has a description, and is in the manual', () => {
  const manual = read('docs/pipes.md');
  const properties = propertiesIn(shipped);
  expect(properties.filter(([, { description }]) => !description).map(([key]) => key)).toEqual([]);
  expect(properties.map(([key]) => key).filter((key) => !new RegExp(`\`${key}\`|\\b${key}:`).test(manual))).toEqual([]);
});

test('every function is in the manual', () => {
  expect(Object.keys(ARITY).filter((name) => !read('docs/expressions.md').includes(`\`${name}(`))).toEqual([]);
});

test('the schema refuses a misspelt key', () => {
  expect(fits({ name: 'p', nodes: [{ id: 1, bash: 'x', timeout: 5, 'x-note': 1 }] })).toBe(true);
  expect(fits({ name: 'p', nodes: [{ id: 'a', nodes: [{ id: 'b', bsh: 'x' }] }] })).toBe(false);
});

const examples = ['docs/pipes.md', 'docs/expressions.md'].flatMap((page) =>
  [...read(page).matchAll(/^```yaml\n(name: (.*)\n[\s\S]*?)^```/gm)].map(([, yaml, name]) => [name, yaml]),
);

test.each(examples)("the manual's pipe %s loads, and fits the schema", async (_, yaml) => {
  await clean(loadFiles({ 'pipe.yaml': yaml }, { resolve: false }));
  expect(fits(parse(yaml)) || fits.errors).toBe(true);
});
