// The build bundles this module. Import from here: a path further in loads yaml and zod again, file by file.
export { type Found, findPipe, findPipeByName, listPipes, looksLikePath, type PipeEntry, pipesIn } from './catalog.ts';
export { type DataFile, readDataFile } from './data-file.ts';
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
export { parseDuration } from './shared/duration.ts';
export { isFile, isFolder } from './shared/files.ts';
export type { Place } from './shared/format.ts';
export { decodeText } from './shared/text.ts';
export type { Expectation, TestCase, TestFile } from './test-file/types.ts';

/** Lazy, because only `penstock test` reads such files. */
export const testFiles = (): Promise<typeof import('./test-file/read.ts')> => import('./test-file/read.ts');
