import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { ifExists } from './files.ts';
import { Refusal } from './refusal.ts';

/** Reads a settings file in whatever encoding an editor saved it. Undefined if it is not there. */
export function readSavedText(path: string): string | undefined {
  try {
    const bytes = ifExists(() => readFileSync(path));
    return bytes && new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  } catch (error) {
    throw new Refusal(`Cannot read ${path}: ${(error as Error).message}`);
  }
}

function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return 'utf-16le';
  if (bytes[0] === 0xfe || bytes[0] === 0) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}
