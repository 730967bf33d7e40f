import { isUtf8 } from 'node:buffer';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';
import { decodeText } from '../../pipe/decode.ts';
import { formatBytes, LIMITS } from '../../pipe/limits.ts';
import { defineTool, type Tool } from '../tool.ts';
import { bounded, MOST_CHARACTERS } from './bounded.ts';
import type { FileAccess } from './file-access.ts';

const path = z.string().describe('Absolute, or relative to the workspace.');

function bytesOf(file: string): Buffer {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new Error(`${file} ${stats ? 'is not a file' : 'does not exist'}.`);
  if (stats.size > LIMITS.readableBytes) throw new Error(`${file} is over ${formatBytes(LIMITS.readableBytes)}.`);
  return readFileSync(file);
}

export function textOf(file: string): string {
  const { text } = decodeText(bytesOf(file));
  if (text.includes('\0')) throw new Error(`${file} is not text.`);
  return text;
}

function page(text: string, offset: number, limit: number): string {
  const lines = text.replace(/\n$/, '').split('\n');
  if (offset > lines.length) throw new Error(`The file has only ${lines.length} lines.`);
  let room = MOST_CHARACTERS;
  const shown = lines.slice(offset - 1, offset - 1 + limit).filter((line, index) => {
    room -= line.length + 1;
    return index === 0 || room >= 0;
  });
  const next = offset + shown.length;
  const more = next > lines.length ? '' : `\n[${lines.length} lines in all. Go on with offset ${next}.]`;
  return (bounded(shown.join('\n')) || '(empty)') + more;
}

function replaced(content: string, old: string, fresh: string, everywhere?: boolean): string {
  // A model writes plain line ends, whatever the file has.
  const asFile = (text: string): string => (content.includes('\r\n') ? text.replace(/\r?\n/g, '\r\n') : text);
  const pieces = content.split(content.includes(old) ? old : asFile(old));
  if (pieces.length === 1) throw new Error('The old text is not in the file. Read it, and copy the text exactly.');
  if (pieces.length > 2 && !everywhere) {
    throw new Error(`The old text is there ${pieces.length - 1} times. Add what surrounds it, or set replace_all.`);
  }
  return pieces.join(asFile(fresh));
}

export const fileTools = (access: FileAccess): Tool[] => [
  defineTool({
    name: 'read',
    description: 'Reads a text file. A long one comes a part at a time.',
    input: z.object({
      path,
      offset: z.int().min(1).optional().describe('The first line, counted from 1.'),
      limit: z.int().min(1).optional().describe('How many lines.'),
    }),
    run: (input) => page(textOf(access.resolve('read', input.path)), input.offset ?? 1, input.limit ?? 2000),
  }),
  defineTool({
    name: 'write',
    description: 'Creates or replaces a file, and the folders that lead to it.',
    input: z.object({ path, content: z.string() }),
    run(input) {
      const file = access.resolve('write', input.path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, input.content);
      return `Wrote ${formatBytes(Buffer.byteLength(input.content))} to ${input.path}.`;
    },
  }),
  defineTool({
    name: 'edit',
    description:
      'Replaces a piece of text in a file. The old text must be there exactly once, unless replace_all is set.',
    input: z.object({
      path,
      old_string: z.string().min(1),
      new_string: z.string(),
      replace_all: z.boolean().optional(),
    }),
    run(input) {
      const file = access.resolve('edit', input.path);
      const bytes = bytesOf(file);
      if (!isUtf8(bytes)) throw new Error(`${input.path} is not UTF-8, and an edit would damage it.`);
      writeFileSync(file, replaced(bytes.toString(), input.old_string, input.new_string, input.replace_all));
      return `Edited ${input.path}.`;
    },
  }),
];
