// Reads a `NAME.test.yaml` file together with its pipe.
import { dirname, join, resolve } from 'node:path';
import { isObject } from '../../pipe/json.ts';
import { type Found, findPipe, looksLikePath } from '../catalog.ts';
import { load } from '../load.ts';
import { isError } from '../shared/diagnostic.ts';
import { parseDuration } from '../shared/duration.ts';
import type { Place } from '../shared/format.ts';
import { entriesOf, isFile, isFolder, stemOf } from '../shared/paths.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';
import { parseYaml } from '../shared/yaml.ts';
import { openSource } from '../source.ts';
import { checkNames, checkPaths, checkPatterns } from './checks.ts';
import { testNameOf } from './find.ts';
import { testFile } from './schema.ts';
import type { Settings, TestCase, TestFile } from './types.ts';

const USUAL_TIMEOUT_MS = 120_000;
const SYNONYMS = { tests: 'cases', expected: 'expect', order: 'route', mocks: 'replies', environment: 'env' };

/** A bad or missing file gives diagnostics, never an exception. */
export async function readTestFile(path: string, place: Place): Promise<TestFile> {
  const source = openSource(path);
  const { diagnostics } = source;
  const invalid: TestFile = { path, diagnostics, cases: [] };
  const root = diagnostics.some(isError) ? undefined : parseYaml(source, { frontMatter: false });
  if (!root || diagnostics.some(isError)) return invalid;
  if (root.value === null) root.error('missing-key', 'The test file is empty.', 'Start with "expect:" or "cases:".');
  const document = checkShape(testFile, root, { unknownKeys: 'slips', synonyms: SYNONYMS });
  // An ignored key may be an expectation that would never be checked.
  for (const diagnostic of diagnostics.filter(({ code }) => code === 'unknown-key')) {
    Object.assign(diagnostic, { severity: 'error', message: diagnostic.message.replace(' and is ignored', '') });
  }
  if (!document) return invalid;

  const { pipe: wanted, format, cases: own, ...shared } = document;
  const found = await pipeFor(resolve(path), wanted, place);
  if ('problem' in found)
    root.at('pipe').error('unknown-pipe', found.problem, 'Set "pipe" to its path from this file.');
  const loaded = 'path' in found ? await load(found.path, { ...place, format, scripted: true }) : undefined;
  const pipe = loaded?.pipe;

  const parts = (own ?? []).map((one, index) => ({ settings: one, spot: root.at('cases', index) }));
  for (const { settings, spot } of [{ settings: shared, spot: root }, ...parts]) {
    checkPaths(settings, spot);
    checkPatterns(spot.at('expect'));
    if (pipe) checkNames(settings, spot, pipe);
    if (settings.fixture === undefined) continue;
    settings.fixture = resolve(dirname(path), settings.fixture);
    if (!isFolder(settings.fixture)) {
      spot.at('fixture').error('not-found', `There is no folder ${settings.fixture}.`, 'Give its path from this file.');
    }
  }
  const cases = (own ? parts : [{ settings: { name: testNameOf(path) }, spot: root }]).map(({ settings, spot }) =>
    caseOf(shared, settings, root, spot),
  );
  diagnostics.sort((a, b) => a.line - b.line || a.column - b.column);
  if (loaded && !pipe) diagnostics.push(...loaded.diagnostics.filter(isError));
  return diagnostics.some(isError) ? invalid : { path, diagnostics, pipe, cases };
}

async function pipeFor(path: string, wanted: string | undefined, place: Place): Promise<Found> {
  const folder = dirname(path);
  if (wanted !== undefined) {
    return findPipe(
      wanted,
      looksLikePath(wanted) ? { ...place, project: folder } : { ...place, definitions: [folder] },
    );
  }
  const stem = testNameOf(path);
  const names = entriesOf(folder)
    .map(({ name }) => name)
    .filter((name) => stemOf(name).normalize() === stem.normalize() && isFile(join(folder, name)));
  // Notes in Markdown may share the name of a pipe in YAML.
  const [name, ...more] = names.length > 1 ? names.filter((one) => /\.ya?ml$/i.test(one)) : names;
  if (name !== undefined && more.length === 0) return { path: join(folder, name) };
  return {
    problem:
      names.length === 0
        ? `No pipe named "${stem}" is beside this test.`
        : `The pipe could be any of ${names.join(', ')}.`,
  };
}

function caseOf(shared: Settings, own: Settings & { name: string }, root: Spot, spot: Spot): TestCase {
  const { timeout, ...settings } = merge(shared, own);
  const isSet = (path: readonly (string | number)[]): boolean => spot.at(...path).tree !== undefined;
  if (settings.in_place) {
    for (const key of (['files', 'fixture', 'git'] as const).filter((one) => settings[one])) {
      const message = `"${key}" prepares a temporary project, and an "in_place" case has none.`;
      (isSet([key]) ? spot : root).at(key).key.error('misplaced-key', message, 'Keep one of the two.');
    }
  }
  return {
    ...settings,
    name: own.name,
    timeoutMs: parseDuration(timeout ?? '') ?? USUAL_TIMEOUT_MS,
    lineOf(path) {
      const prefixes = path.map((_, cut) => path.slice(0, path.length - cut));
      const inherited = path.length > 1 && !isSet(path.slice(0, 2)) && root.at(...path.slice(0, 2)).tree;
      const holder = inherited ? root : spot;
      const tree = prefixes.map((prefix) => holder.at(...prefix).tree).find(Boolean) ?? spot.tree;
      return root.file.text.slice(0, tree?.start).split('\n').length;
    },
  };
}

/** A case adds to the entries of a shared map, and replaces anything else. */
function merge<T extends Settings>(shared: Settings, own: T): T {
  const entries = Object.entries(own).map(([key, value]) => {
    const base = shared[key as keyof Settings];
    return [key, isObject(base) && isObject(value) ? { ...base, ...value } : value];
  });
  return { ...shared, ...Object.fromEntries(entries) };
}
