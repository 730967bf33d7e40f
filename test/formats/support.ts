import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { formatDiagnostic, load } from '../../src/formats/index.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'penstock formats-')));
afterAll(() => rmSync(root, { recursive: true }));

/** A new folder with these files. */
export function project(files = {}) {
  const folder = mkdtempSync(join(root, 'project-'));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** Loads the first of the files. */
export function loadFiles(files, options = {}) {
  const folder = project(files);
  return load(join(folder, Object.keys(files)[0]), { project: folder, env: { HOME: folder }, ...options });
}

/** The pipe of a result that must have no diagnostics at all. */
export async function clean(loading) {
  const { diagnostics, pipe } = await loading;
  expect(diagnostics.map(formatDiagnostic)).toEqual([]);
  return pipe;
}

export const codesOf = ({ diagnostics }) => diagnostics.map(({ code }) => code);

/** The text from a diagnostic's column to the end of its line. */
export const pointedAt = ({ source, column }) => source.slice(column - 1);
