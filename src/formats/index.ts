// The build bundles this module. Import from here: a path further in loads yaml and zod again, file by file.
import type { Place } from './shared/format.ts';
import type { TestFile } from './test-file/types.ts';

export { findPipe, findPipeByName, listPipes, looksLikePath, type PipeEntry, pipesIn } from './catalog.ts';
export { readDataFile } from './data-file.ts';
export {
  checkFiles,
  checkStructure,
  collectWarnings,
  type LoadOptions,
  type LoadResult,
  load,
  type Parsed,
  parse,
} from './load.ts';
export { type Diagnostic, formatDiagnostic } from './shared/diagnostic.ts';
export type { Place } from './shared/format.ts';
export { isFile, isFolder } from './shared/paths.ts';
export { isTestFile, testsBeside, testsIn } from './test-file/find.ts';
export type { Expectation, TestCase, TestFile } from './test-file/types.ts';

/** Lazy, because only `penstock test` reads such files. */
export const readTestFile = async (path: string, place: Place): Promise<TestFile> =>
  (await import('./test-file/read.ts')).readTestFile(path, place);
