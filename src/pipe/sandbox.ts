// A workspace that outlives its run: `inputs/` holds copies of the files that the run was given, `outputs/` what it makes.
import type { Expr } from './expression.ts';
import { isObject, type Json, type JsonObject, own } from './json.ts';
import type { Pipe } from './model.ts';

export interface Sandbox {
  kind: 'sandbox';
  /** Holds the sandboxes, each in a folder named by its id. */
  parent: string;
  /** Steps run here, and read the sandbox's paths as relative ones. Default: they run in the sandbox. */
  root?: string;
  /** The input that `--file` gives. */
  mainFile?: string;
  /** The ending of every copied file. Default: each keeps its own. */
  fileEnding?: string;
  /** Whether an input that is not declared is taken as a file, with a warning. */
  openFiles?: boolean;
  /** Whether a new sandbox needs at least one file, whichever it is. */
  needsFile?: boolean;
  /** The folder that gets the files of `outputs/` once the run has completed. */
  copyTo?: string;
}

/** The sandbox's `validation.json`: which steps have passed their checks, so that a later run can leave them out. */
export interface ValidationRecord {
  kind: 'validation';
  workflow: string;
  version?: string;
  finalStep?: string;
  /** Nodes of the pipe's own graph. `output` is a path that is known before any of them has run. */
  steps: { id: string; output: Expr; criteria?: JsonObject }[];
}

/** A file input as it may travel through Temporal: its content, never its path. */
export type FileContent = { text: string } | { json: Json };

export const sandboxOf = ({ workspace }: Pipe): Sandbox | undefined =>
  workspace?.kind === 'sandbox' ? workspace : undefined;

/** The name becomes that of a file. */
export const isFileInputName = (name: string): boolean => /^[\p{L}\p{M}\p{N}_-]{1,100}$/u.test(name);

export function isFileContent(value: Json): value is FileContent {
  if (!isObject(value) || Object.keys(value).length !== 1) return false;
  return typeof value.text === 'string' || Object.hasOwn(value, 'json');
}

const isDeclared = (pipe: Pipe, name: string): boolean => pipe.inputs.some((input) => input.name === name);

export const fileInputNames = (pipe: Pipe): string[] =>
  pipe.inputs.filter(({ type }) => type === 'file').map(({ name }) => name);

/** Parts the inputs that become files in the sandbox from those that stay values. */
export function splitInputs(pipe: Pipe, given: JsonObject): { files: JsonObject; values: JsonObject } {
  const declared = fileInputNames(pipe);
  const isFile = (name: string): boolean =>
    declared.includes(name) || (sandboxOf(pipe)?.openFiles === true && !isDeclared(pipe, name));
  const entries = Object.entries(given);
  return {
    files: Object.fromEntries(entries.filter(([name, value]) => isFile(name) && value !== null)),
    values: Object.fromEntries(entries.filter(([name]) => !isFile(name))),
  };
}

/** What keeps a new sandbox from being made with files of these names. */
export function fileProblems(pipe: Pipe, given: Record<string, unknown>): string[] {
  const unsafe = Object.keys(given).filter((name) => !isFileInputName(name));
  return [
    ...unsafe.map((name) => `${JSON.stringify(name)} cannot name an input. Use only letters, digits, "_" and "-".`),
    ...missingFiles(pipe, given),
  ];
}

function missingFiles(pipe: Pipe, given: Record<string, unknown>): string[] {
  const { mainFile, needsFile } = sandboxOf(pipe) ?? {};
  const flagFor = (name: string): string => (name === mainFile ? '--file FILE' : `--input ${name}=FILE`);
  const missing = pipe.inputs.filter(({ name, type, required }) => type === 'file' && required && !own(given, name));
  const resume = 'To go on with an earlier sandbox, use --sandbox-id ID.';
  if (Object.keys(given).length > 0 || (!needsFile && missing.length === 0)) {
    return missing.map(({ name }) => `Input "${name}" is required: give it with ${flagFor(name)}.`);
  }
  const flags = missing.map(({ name }) => flagFor(name)).join(' ') || '--file FILE or --input NAME=FILE';
  return [`Pipe "${pipe.name}" needs input: give it with ${flags}. ${resume}`];
}
