// Reads the files that a run is given. Their content goes in the ticket, so no worker opens a path for anybody.
import { createReadStream } from 'node:fs';
import { basename, resolve } from 'node:path';
import { errorCode } from '../host/files.ts';
import { checkWritableFolder } from '../host/output-folder.ts';
import { Refusal } from '../host/refusal.ts';
import { findSandbox } from '../host/sandboxes.ts';
import type { Attachment, SandboxRequest } from '../host/tickets.ts';
import { decodeText } from '../pipe/decode.ts';
import { messageOf } from '../pipe/failure.ts';
import { type Json, type JsonObject, tryParseJson } from '../pipe/json.ts';
import { formatBytes, LIMITS } from '../pipe/limits.ts';
import type { Pipe } from '../pipe/model.ts';
import { fileProblems, isFileContent, sandboxOf } from '../pipe/sandbox.ts';
import type { Settings } from './session.ts';
import type { StartOptions } from './types.ts';

const FLAGS = { file: '--file', output: '--output', sandboxId: '--sandbox-id' } as const;

export const sandboxFlagsIn = (options: StartOptions): string[] =>
  Object.entries(FLAGS).flatMap(([option, flag]) => (options[option as keyof typeof FLAGS] === undefined ? [] : flag));

/** `files` are the file inputs as they were given: paths, inline JSON or content. */
export async function requestSandbox(
  settings: Settings,
  pipe: Pipe,
  files: JsonObject,
  options: StartOptions,
): Promise<SandboxRequest | undefined> {
  const sandbox = sandboxOf(pipe);
  const flags = sandboxFlagsIn(options);
  if (!sandbox) {
    if (flags.length === 0) return undefined;
    throw new Refusal(`Pipe "${pipe.name}" has no sandbox, so ${flags.join(' and ')} cannot be used with it.`);
  }
  const { file, output, sandboxId } = options;
  const copyTo = output === undefined ? sandbox.copyTo : resolve(settings.project, output);
  if (copyTo !== undefined) checkWritableFolder(copyTo);
  if (sandboxId !== undefined) {
    findSandbox(sandbox.parent, sandboxId);
    if (file !== undefined || Object.keys(files).length > 0) {
      settings.onNotice(`Sandbox "${sandboxId}" keeps the files that it has. Those given now are not used.`);
    }
    return { id: sandboxId, files: {}, copyTo };
  }

  const attached = new Map<string, Attachment>();
  for (const [name, value] of Object.entries(files)) attached.set(name, await attach(settings, name, value));
  if (file !== undefined) {
    const name = sandbox.mainFile;
    if (name === undefined) throw new Refusal(`Pipe "${pipe.name}" takes no file. Leave out --file.`);
    if (attached.has(name)) throw new Refusal(`Input "${name}" was given twice: with --file and with --input.`);
    attached.set(name, await readFile(settings, name, file));
  }
  const problems = fileProblems(pipe, Object.fromEntries(attached));
  if (problems.length > 0) throw new Refusal(problems.join('\n'));
  const [label = file && basename(file).replace(/\.md$/, '')] = Object.keys(files);
  return { files: Object.fromEntries(attached), label, copyTo };
}

async function attach(settings: Settings, name: string, value: Json): Promise<Attachment> {
  if (typeof value !== 'string') return isFileContent(value) ? value : { json: value };
  const json = /^\s*[{[]/.test(value) ? tryParseJson(value) : undefined;
  // As it was typed, since parsing rounds long numbers.
  return json === undefined ? readFile(settings, name, value) : attachment('inline.json', value, true);
}

const attachment = (name: string, content: string | Buffer, isJson?: boolean): Attachment => ({
  name,
  base64: Buffer.from(content).toString('base64'),
  isJson,
});

async function readFile({ project, onNotice }: Settings, name: string, given: string): Promise<Attachment> {
  if (given === '') throw new Refusal(`Input "${name}" is empty. Give the path of a file, or inline JSON.`);
  const path = resolve(project, given);
  const chunks: Buffer[] = [];
  try {
    // A stream, because the path may be a pipe, which has no size to ask for.
    for await (const chunk of createReadStream(path, { end: LIMITS.readableBytes })) chunks.push(chunk);
  } catch (error) {
    throw new Refusal(`Input "${name}": ${whyUnreadable(error, given, path)}`);
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > LIMITS.readableBytes) {
    throw new Refusal(`Input "${name}": ${path} is over the limit of ${formatBytes(LIMITS.readableBytes)}.`);
  }
  // Agents read UTF-8. What is not text, such as a picture, goes as it is.
  const { text, warning } = decodeText(bytes);
  if (/[^\P{Cc}\s\x80-\x9f]|^%PDF-/u.test(text)) return attachment(basename(path), bytes);
  if (text.trim() === '') onNotice(`Input "${name}": ${path} is empty.`);
  if (warning) onNotice(`${path}: ${warning}`);
  return attachment(basename(path), text);
}

function whyUnreadable(error: unknown, given: string, path: string): string {
  const code = errorCode(error);
  if (code === 'EISDIR') return `${path} is a folder. Name a file in it.`;
  if (code !== 'ENOENT' && code !== 'ENAMETOOLONG') return `${path} cannot be read: ${messageOf(error)}`;
  if (/^\s*[{[]/.test(given)) return 'this is neither valid JSON nor the path of a file. Check its quotes.';
  return `there is no file ${path}. Give the path of a file, or inline JSON.`;
}
