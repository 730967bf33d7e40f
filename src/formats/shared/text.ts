import { closeSync, openSync, readSync } from 'node:fs';
import { type DecodedText, decodeText, withPlainLineEnds } from '../../pipe/decode.ts';
import { messageOf } from '../../pipe/failure.ts';
import { formatBytes, LIMITS } from '../../pipe/limits.ts';

export interface Unreadable {
  code: 'io' | 'limit';
  problem: string;
  fix: string;
}

const READ_PROBLEMS: Record<string, [problem: string, fix: string]> = {
  ENOENT: ['There is no such file.', 'Check the path.'],
  ENOTDIR: ['There is no such file.', 'Check the path.'],
  EISDIR: ['This is a folder.', 'Name a file in it.'],
  EACCES: ['You may not read this file.', 'Check its permissions.'],
};

/** A file's text, with LF line endings. */
export function readTextFile(path: string, mostBytes: number = LIMITS.definitionBytes): DecodedText | Unreadable {
  let bytes: Uint8Array;
  try {
    bytes = readStart(path, mostBytes + 1);
  } catch (error) {
    const known = READ_PROBLEMS[(error as NodeJS.ErrnoException).code ?? ''];
    const [problem, fix] = known ?? [`The file cannot be read: ${messageOf(error)}`, 'Check the path.'];
    return { code: 'io', problem, fix };
  }
  if (bytes.length > mostBytes) {
    const problem = `The file is over the limit of ${formatBytes(mostBytes)}.`;
    return { code: 'limit', problem, fix: 'Move large texts and data into files of their own.' };
  }
  const decoded = decodeText(bytes);
  if (decoded.text.includes('\0')) return { code: 'io', problem: 'The file is not text.', fix: 'Save it as UTF-8.' };
  return { ...decoded, text: withPlainLineEnds(decoded.text) };
}

/** Reads rather than asks for the size, which a pipe or a device does not have. */
function readStart(path: string, length: number): Uint8Array {
  const buffer = Buffer.allocUnsafeSlow(length);
  const file = openSync(path, 'r');
  try {
    let filled = 0;
    for (let got = 1; got > 0 && filled < length; filled += got)
      got = readSync(file, buffer, filled, length - filled, null);
    return buffer.subarray(0, filled);
  } finally {
    closeSync(file);
  }
}
