import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const BUILD_FORMATS = ['looplia', 'native'] as const;
export type BuildFormat = (typeof BUILD_FORMATS)[number];

/** What the command tells the steps of the pipe. */
export interface BuildRequest {
  format: BuildFormat;
  project: string;
  /** Gets the file. */
  folder: string;
  name?: string;
}

export interface Clarification {
  question: string;
  answer: string;
}

export const builtinFile = (name: string): string =>
  fileURLToPath(new URL(`../../../definitions/.builtin/${name}`, import.meta.url));

export const fileFor = ({ folder, format }: BuildRequest, name: string): string =>
  join(folder, `${name}.${format === 'looplia' ? 'md' : 'yaml'}`);

/** Safe as a file name. Empty if nothing of the text is left. */
export const cleanName = (text: string): string =>
  [
    ...text
      .normalize()
      .replace(/[^\p{L}\p{M}\p{N}_]+/gu, '-')
      .replace(/^-/, ''),
  ]
    .slice(0, 50)
    .join('')
    .replace(/-$/, '');
