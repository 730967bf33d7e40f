// Where `NAME.test.yaml` files are.
import { basename, dirname, join } from 'node:path';
import { entriesOf, isFile, stemOf } from '../shared/paths.ts';

const TEST = /\.test\.ya?ml$/i;

export const isTestFile = (path: string): boolean => TEST.test(path);

export const testNameOf = (path: string): string => basename(path).replace(TEST, '');

/** The test files that belong to a pipe by their name. */
export const testsBeside = (pipe: string): string[] =>
  ['yaml', 'yml'].map((ending) => join(dirname(pipe), `${stemOf(pipe)}.test.${ending}`)).filter(isFile);

/** Of those below a folder. Links, dependencies and other checkouts, such as the worktrees of runs, are not entered. */
export function testsIn(folder: string): string[] {
  const found = entriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return isTestFile(path) ? [path] : [];
    const isForeign = ['node_modules', '.git'].includes(entry.name) || isFile(join(path, '.git'));
    return isForeign ? [] : testsIn(path);
  });
  return found.sort();
}
