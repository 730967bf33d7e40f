// Makes or reopens a run's sandbox, and hands its outputs over at the end.
import { randomBytes } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readdirSync, realpathSync } from 'node:fs';
import { extname, join, parse, relative } from 'node:path';
import { errorCode, ifExists, listFolder, makeFolder, readJson, readText, writeDurably } from '../host/files.ts';
import { Refusal } from '../host/refusal.ts';
import {
  isRunKey,
  openRunsFolder,
  type RunFolder,
  type RunRecord,
  type RunSandbox,
  runFolder,
} from '../host/run-folder.ts';
import { findSandbox } from '../host/sandboxes.ts';
import type { StateFolder } from '../host/state-folder.ts';
import type { Attachment, SandboxRequest } from '../host/tickets.ts';
import { messageOf } from '../pipe/failure.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { Pipe } from '../pipe/model.ts';
import { fileInputNames, fileProblems, isFileContent, type Sandbox, sandboxOf } from '../pipe/sandbox.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { validatedSteps } from './records/validation.ts';

/** For a start with no ticket. Anyone who reaches Temporal may have sent these, so they hold content, never a path. */
export function requestFromInputs(pipe: Pipe, files: JsonObject): SandboxRequest {
  const contents = Object.entries(files).map(([name, value]): [string, Attachment] => {
    if (isFileContent(value)) return [name, value];
    throw new Refusal(
      `Input "${name}" is a file, and a start by name cannot name one. Give its content, as {"text": "..."} or {"json": ...}.`,
    );
  });
  const problems = fileProblems(pipe, files);
  if (problems.length > 0) throw new Refusal(problems.join('\n'));
  return { files: Object.fromEntries(contents), label: contents[0]?.[0], copyTo: sandboxOf(pipe)?.copyTo };
}

export function warnOfUndeclared(pipe: Pipe, files: object): string[] {
  const declared = fileInputNames(pipe);
  return Object.keys(files)
    .filter((name) => !declared.includes(name))
    .map(
      (name) =>
        `Pipe "${pipe.name}" reads no input "${name}". ${didYouMean(name, declared) ?? 'It was copied in all the same.'}`,
    );
}

/** Safe to repeat until the run's first step has started. */
export async function openSandbox(
  state: StateFolder,
  folder: RunFolder,
  pipe: Pipe,
  sandbox: Sandbox,
  { id: given, files, label, copyTo }: SandboxRequest,
): Promise<Pick<RunRecord, 'workspace' | 'sandbox'>> {
  const id = given ?? (await reserveId(folder, sandbox.parent, slugOf(label ?? '') || slugOf(pipe.name) || 'run'));
  const path = findSandbox(sandbox.parent, id);
  checkNotInUse(state, folder, path);
  const validated = given === undefined ? [] : validatedSteps(path, pipe);
  for (const name of ['inputs', 'outputs', 'logs']) makeFolder(join(path, name));
  for (const [name, file] of Object.entries(files)) {
    await writeDurably(join(path, 'inputs', name + endingOf(file, sandbox)), contentOf(file));
  }

  const asStepsSeeIt = sandbox.root === undefined ? path : relative(sandbox.root, path);
  const inputs = Object.fromEntries(
    listFolder(join(path, 'inputs')).map((file) => [parse(file).name, join(asStepsSeeIt, 'inputs', file)]),
  );
  const lost = pipe.inputs.find(
    ({ name, type, required }) => type === 'file' && required && !Object.hasOwn(inputs, name),
  );
  if (lost) {
    throw new Refusal(`Sandbox "${id}" has no file for the input "${lost.name}". Put one in ${join(path, 'inputs')}.`);
  }
  const declared = fileInputNames(pipe);
  return {
    workspace: sandbox.root ?? path,
    sandbox: {
      ...{ id, path, asStepsSeeIt, validated, copyTo },
      inputs: Object.fromEntries(Object.entries(inputs).filter(([name]) => declared.includes(name))),
    },
  };
}

const slugOf = (source: string): string =>
  source
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^-|-$/g, '')
    .slice(0, 30);

/** Making the folder is what reserves its name. The run notes it, so that a repeat makes no second one. */
async function reserveId(folder: RunFolder, parent: string, slug: string): Promise<string> {
  const note = join(folder.path, 'sandbox-id');
  const noted = readText(note);
  if (noted) return noted;
  makeFolder(parent);
  for (;;) {
    const id = `${slug}-${new Date().toISOString().slice(0, 10)}-${randomBytes(2).toString('hex')}`;
    try {
      mkdirSync(join(parent, id), { mode: 0o700 });
    } catch (error) {
      if (errorCode(error) === 'EEXIST') continue;
      throw error;
    }
    await writeDurably(note, id);
    return id;
  }
}

function endingOf(file: Attachment, { fileEnding }: Sandbox): string {
  if ('json' in file || ('isJson' in file && file.isJson)) return '.json';
  return fileEnding ?? ('name' in file ? extname(file.name) : '.txt');
}

function contentOf(file: Attachment): string | Buffer {
  if ('base64' in file) return Buffer.from(file.base64, 'base64');
  return 'text' in file ? file.text : JSON.stringify(file.json, null, 2);
}

/** `earlier` is the record of the run that is retried, and `pipe` what its file has become. */
export function checkSandboxForRetry(state: StateFolder, folder: RunFolder, pipe: Pipe, earlier: RunRecord): void {
  const { sandbox } = earlier;
  if (!sandbox && sandboxOf(pipe))
    throw new Refusal('The pipe now has a sandbox, which this run lacks. Start it afresh.');
  if (!sandbox) return;
  if (!existsSync(sandbox.path)) throw new Refusal(`The run's sandbox, ${sandbox.path}, is gone. Start it afresh.`);
  checkNotInUse(state, folder, sandbox.path);
}

/** Two runs in one sandbox would overwrite each other's files. */
function checkNotInUse(state: StateFolder, own: RunFolder, path: string): void {
  const user = listFolder(openRunsFolder(state))
    .filter((key) => isRunKey(key) && key !== own.key)
    .map((key) => readJson<RunRecord>(runFolder(state, key).record))
    .find((record) => record?.sandbox?.path === path);
  if (user) throw new Refusal(`Run "${user.run}" is still working in that sandbox. Wait for it, or cancel it.`);
}

/** Returns warnings: the work is done and safe in the sandbox, so a failed copy does not fail the run. */
export function copyOutputs({ path, copyTo }: RunSandbox): string[] {
  if (copyTo === undefined) return [];
  const outputs = join(path, 'outputs');
  try {
    const files = (ifExists(() => readdirSync(outputs, { withFileTypes: true })) ?? []).filter((one) => one.isFile());
    mkdirSync(copyTo, { recursive: true });
    if (files.length === 0 || realpathSync(copyTo) === realpathSync(outputs)) return [];
    for (const { name } of files) copyFileSync(join(outputs, name), join(copyTo, name));
    return [];
  } catch (error) {
    return [`The outputs are in ${outputs}, but could not be copied to ${copyTo}: ${messageOf(error)}`];
  }
}
