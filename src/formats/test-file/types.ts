import type * as z from 'zod';
import type { Pipe } from '../../pipe/model.ts';
import type { Diagnostic } from '../shared/diagnostic.ts';
import type { expectation, settings } from './schema.ts';

export type Settings = z.output<typeof settings>;
export type Expectation = z.output<typeof expectation>;

/** With the file's shared settings filled in. `fixture` is an absolute path. */
export interface TestCase extends Omit<Settings, 'timeout'> {
  name: string;
  timeoutMs: number;
  /** The line on which a setting stands, or else the nearest one around it. */
  lineOf(path: readonly (string | number)[]): number;
}

export interface TestFile {
  path: string;
  diagnostics: Diagnostic[];
  /** Absent if the test file or its pipe has errors. */
  pipe?: Pipe;
  cases: TestCase[];
}
