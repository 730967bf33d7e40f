// Reads and writes the files that hold outputs.
import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { readText, writeDurably } from '../host/files.ts';
import { type OutputFile, type RunFolder, resultFile, type StepResult, stepFolder } from '../host/run-folder.ts';
import { holdsSecret, mask, maskValue } from '../host/secrets.ts';
import { NodeFailure } from '../pipe/failure.ts';
import { type Json, tryParseJson } from '../pipe/json.ts';
import { formatBytes, LIMITS } from '../pipe/limits.ts';
import type { Address } from './protocol.ts';

const PREVIEW_LENGTH = 200;

export const inRun = (run: RunFolder, file: string): string => join(run.path, file);
export const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

/** A result that a power cut tore was never reported, and is made again from what the step left. */
export const readResult = (run: RunFolder, step: Address): StepResult | undefined =>
  tryParseJson(readText(resultFile(run, step)) ?? '') as StepResult | undefined;

/** Up to `length` bytes from `start`, which counts from the end if it is negative. */
export function readPart(path: string, start: number, length: number): Buffer {
  const size = sizeOf(path);
  const from = start < 0 ? Math.max(0, size + start) : start;
  const buffer = Buffer.alloc(Math.max(0, Math.min(length, size - from)));
  if (buffer.length === 0) return buffer;
  const file = openSync(path, 'r');
  try {
    return buffer.subarray(0, readSync(file, buffer, 0, buffer.length, from));
  } finally {
    closeSync(file);
  }
}

export class TooLargeToRead extends NodeFailure {
  constructor(bytes: number) {
    super(
      'limit',
      `An output of ${formatBytes(bytes)} is over the limit of ${formatBytes(LIMITS.readableBytes)} for use in an ` +
        'expression, a check or a prompt. Pass its path with nodes.ID.file instead.',
    );
  }
}

/** A for-each reads its list once for every item, so the latest value is kept. */
let latest: { stamp: string; value: Json } | undefined;

export function readOutput(run: RunFolder, { file, as }: OutputFile): Json {
  const path = inRun(run, file);
  const { size, mtimeMs, ino } = statSync(path);
  if (size > LIMITS.readableBytes) throw new TooLargeToRead(size);
  if (as !== 'json') return fromText(readFileSync(path, 'utf8'), as);
  const stamp = `${path} ${ino} ${mtimeMs}`;
  if (latest?.stamp !== stamp) latest = { stamp, value: fromText(readFileSync(path, 'utf8'), as) };
  return latest.value;
}

function fromText(content: string, as: OutputFile['as']): Json {
  if (as === 'json') return JSON.parse(content) as Json;
  return as === 'lines' && content.endsWith('\n') ? content.slice(0, -1) : content;
}

/** Text is stored as it is, and anything else as JSON. */
export async function writeOutput(run: RunFolder, folder: string, value: Json): Promise<OutputFile> {
  const isText = typeof value === 'string';
  const path = join(folder, isText ? 'output.txt' : 'output.json');
  await writeDurably(path, isText ? value : JSON.stringify(value));
  return { file: relative(run.path, path), as: isText ? 'text' : 'json' };
}

/** Lists, inputs and outputs that belong to no node's result. */
export const writeValue = (run: RunFolder, step: Address, value: Json): Promise<void> =>
  writeDurably(join(stepFolder(run, step), 'output.json'), JSON.stringify(value));

export const valueFile = (run: RunFolder, step: Address): OutputFile => ({
  file: relative(run.path, join(stepFolder(run, step), 'output.json')),
  as: 'json',
});

/** The output itself, if it is text of at most `bytes` and holds no secret. */
export function plainOutput(run: RunFolder, output: OutputFile, secrets: string[], bytes: number): Json | undefined {
  const path = inRun(run, output.file);
  if (sizeOf(path) > bytes) return undefined;
  const content = readFileSync(path);
  return isUtf8(content) && !holdsSecret(content.toString(), secrets)
    ? fromText(content.toString(), output.as)
    : undefined;
}

/** The output with secrets masked, if it is of at most `bytes`. */
export function maskedOutput(run: RunFolder, output: OutputFile, secrets: string[], bytes: number): Json | undefined {
  return sizeOf(inRun(run, output.file)) > bytes ? undefined : maskValue(readOutput(run, output), secrets);
}

const longestOf = (secrets: string[]): number => Math.max(0, ...secrets.map((secret) => Buffer.byteLength(secret)));

/** Reads past the cut by more than any secret's length, so that the cut cannot leave half of one unmasked. */
export function previewOf(
  run: RunFolder,
  { file, as }: OutputFile,
  secrets: string[],
  length = PREVIEW_LENGTH,
): string {
  const start = readPart(inRun(run, file), 0, 4 * length + longestOf(secrets) * length).toString();
  return String(fromText(mask(start, secrets).slice(0, length), as === 'json' ? 'text' : as));
}

/** The masked end of a log, for an error message. */
export function tailOf(path: string, secrets: string[], length = 1000): string {
  const bytes = 4 * length + longestOf(secrets) * length;
  const tail = mask(readPart(path, -bytes, bytes).toString(), secrets).trimEnd();
  return tail.length > length ? `…${tail.slice(-length)}` : tail;
}
