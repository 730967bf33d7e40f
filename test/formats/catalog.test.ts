import { join, relative } from 'node:path';
import { findPipe, findPipeByName, listPipes, pipesIn } from '../../src/formats/index.ts';
import { project } from './support.ts';

const pipe = (name) => `name: ${name}\ndescription: About ${name}\nnodes: [{ id: a, bash: x }]\n`;
const folder = project({
  'definitions/a.yaml': pipe('release'),
  'definitions/a.test.yaml': pipe('a-test'),
  'definitions/README.md': '# Pipes',
  'definitions/replies.yaml': 'a: [hello]',
  'definitions/commands/c.md': `---\n${pipe('a-command')}---\n`,
  'definitions/broken.yaml': 'name: [',
  'definitions/team/café.md': `---\n${pipe('café')}---\n`,
  'definitions/twin-1.yaml': pipe('twin'),
  'definitions/twin-2.yml': pipe('twin'),
  '.penstock/pipes/b.yaml': pipe('release'),
  '.omne/dist/pipes/by-file.md': `---\nversion: 1\n${pipe('other')}---\n`,
  'extra/c.yaml': pipe('release'),
  'loose.yaml': pipe('loose'),
});
const place = { project: folder, env: { HOME: folder } };
const at = (path) => ({ path: join(folder, path) });

test('lists definitions, broken ones too, and nothing else', async () => {
  const listed = await listPipes(place);
  expect(listed.map(({ name, path, format }) => [name, relative(folder, path), format])).toEqual([
    ['broken', 'definitions/broken.yaml', 'native'],
    ['by-file', '.omne/dist/pipes/by-file.md', 'omne'],
    ['café', 'definitions/team/café.md', 'native'],
    ['release', 'definitions/a.yaml', 'native'],
    ['twin', 'definitions/twin-1.yaml', 'native'],
    ['twin', 'definitions/twin-2.yml', 'native'],
  ]);
  expect(listed[3].description).toBe('About release');
});

test('finds a pipe by name, by file name and by path, the strongest folder first', async () => {
  expect(await findPipe('release', place)).toEqual(at('definitions/a.yaml'));
  expect(await findPipe('release', { ...place, definitions: ['extra'] })).toEqual(at('extra/c.yaml'));
  expect(await findPipe('twin-2', place)).toEqual(at('definitions/twin-2.yml'));
  expect(await findPipe('café'.normalize('NFD'), place)).toEqual(at('definitions/team/café.md'));
  expect(await findPipe('loose.yaml', place)).toEqual(at('loose.yaml'));
  expect(await findPipe('by-file', { ...place, project: join(folder, 'extra') })).toEqual(
    at('.omne/dist/pipes/by-file.md'),
  );
});

test.each([
  ['relase', 'Did you mean "release"?'],
  ['something', 'On offer: broken, by-file'],
  ['twin', 'ambiguous'],
  ['./lose.yaml', 'loose.yaml?'],
  ['./extra', 'is a folder'],
])('says what is wrong with %s', async (name, words) => {
  expect(await findPipe(name, place)).toEqual({ problem: expect.stringContaining(words) });
});

test.each(['loose.yaml', './loose.yaml', '../loose', 'team/café', join(folder, 'loose.yaml'), ''])(
  'a name is never a path: %j',
  async (name) => {
    expect(await findPipeByName(name, place)).toEqual({ problem: expect.stringContaining('no pipe named') });
  },
);

describe('the pipes in a folder', () => {
  const top = project({
    'a.yaml': pipe('a'),
    '.hidden/b.yaml': pipe('b'),
    'one/.archon/workflows/c.yaml': pipe('c'),
    'one/.archon/commands/d.md': 'Do it.',
    'one/two/.omne/omne.md': '---\ndistro-version: 1\n---\n',
    'one/two/.omne/dist/cmds/e.md': 'Do it.',
    'one/two/.omne/dist/pipes/broken.md': 'No front matter.',
    'one/two/.omne/drafts/f.md': `---\n${pipe('f')}---\n`,
  });
  const found = (path) => pipesIn(join(top, path), place).map((entry) => relative(join(top, path), entry.path));

  test('include those of the projects inside it', () => {
    expect(found('.')).toEqual(['a.yaml', 'one/.archon/workflows/c.yaml', 'one/two/.omne/dist/pipes/broken.md']);
  });

  test("leave out a volume's other files", () => {
    expect(found('one/two/.omne')).toEqual(['dist/pipes/broken.md', 'drafts/f.md']);
    expect(found('one/two/.omne/dist/cmds')).toEqual([]);
  });
});
