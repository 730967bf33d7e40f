import { readFileSync } from 'node:fs';
import { decodeText, withPlainLineEnds } from '../pipe/decode.ts';
import { messageOf } from '../pipe/failure.ts';
import { ifExists } from './files.ts';
import { Refusal } from './refusal.ts';

/** Reads a settings file in whatever encoding an editor saved it. Undefined if it is not there. */
export function readSavedText(path: string): string | undefined {
  try {
    const bytes = ifExists(() => readFileSync(path));
    return bytes && withPlainLineEnds(decodeText(bytes).text);
  } catch (error) {
    throw new Refusal(`Cannot read ${path}: ${messageOf(error)}`);
  }
}

/** Says so if `readSavedText` has to guess a file's encoding. A file that cannot be read is for its reader to report. */
export function encodingWarning(path: string): string | undefined {
  try {
    const { warning } = decodeText(readFileSync(path));
    return warning && `${path}: ${warning}`;
  } catch {
    return undefined;
  }
}
