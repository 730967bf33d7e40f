// The package's main entry: the client, and the loader. The worker has an entry of its own.
export * from './client.ts';
export {
  checkFiles,
  checkStructure,
  collectWarnings,
  type Diagnostic,
  findPipe,
  formatDiagnostic,
  type LoadOptions,
  type LoadResult,
  listPipes,
  load,
  type Parsed,
  type PipeEntry,
  type Place,
  parse,
} from './formats/index.ts';
export type { Pipe } from './pipe/model.ts';
