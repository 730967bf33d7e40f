// The three layers of loading: parse text, check structure, check against the file system.
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { withPlainLineEnds } from '../pipe/decode.ts';
import { formatBytes, LIMITS } from '../pipe/limits.ts';
import type { Pipe } from '../pipe/model.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { type Found, findPipe, findPipeByName, looksLikePath } from './catalog.ts';
import { native } from './native/format.ts';
import { FORMATS } from './registry.ts';
import { type Diagnostic, isError } from './shared/diagnostic.ts';
import type { Context, Format, FrontEnd, Place } from './shared/format.ts';
import { isFile } from './shared/paths.ts';
import { checkSize, reportNesting } from './shared/size-checks.ts';
import { type SourceFile, Spot } from './shared/spot.ts';
import { openSource, parseSource } from './source.ts';

export interface LoadOptions extends Partial<Place> {
  /** Default: by the file's place and shape. */
  format?: string;
  /** False skips looking for the commands, skills, agents, gates and sub-pipes that a file names. */
  resolve?: boolean;
  /**
   * Set when loading for a run: whether replies stand in for its agents. What only an agent would read may then be
   * missing.
   */
  scripted?: boolean;
}

export interface LoadResult {
  path: string;
  format: string;
  valid: boolean;
  diagnostics: Diagnostic[];
  /** Set when valid. Without `resolve` it lacks the text of other files, and must not be run. */
  pipe?: Pipe;
}

/** What `parse` found, and the input of the later layers. */
export interface Parsed extends Omit<LoadResult, 'pipe'> {
  text: string;
}

/** What one `load` knows of the pipes around the one in hand. Paths are real ones. */
interface Chain {
  scripted?: boolean;
  callers: string[];
  found: Map<string, Found>;
  loaded: Map<string, Promise<LoadResult>>;
}

interface Read {
  root: Spot;
  format: Format;
  frontEnd?: FrontEnd<unknown>;
  definition?: unknown;
}

/** Layer 1: syntax, keys and types. `path` names the text in diagnostics and helps to tell its format. */
export async function parse(text: string, options: { path?: string; format?: string } = {}): Promise<Parsed> {
  const path = options.path ?? (/^\s*---[ \t\r]*\n[\s\S]*?\n---/.test(text) ? 'pipe.md' : 'pipe.yaml');
  const { root, format } = await read(sourceOf(path, text), options.format);
  return { ...resultOf(root.file, format), text };
}

/** Layers 1 and 2: every rule that needs no other file. It touches no file. */
export const checkStructure = (parsed: Parsed): Promise<LoadResult> => check(parsed, { resolve: false });

/** All three layers: the commands, skills, gates and sub-pipes are found and become part of the pipe. */
export const checkFiles = (parsed: Parsed, place: Partial<Place> = {}): Promise<LoadResult> => check(parsed, place);

/** The warnings alone. It touches no file. */
export async function collectWarnings(parsed: Parsed): Promise<Diagnostic[]> {
  return (await checkStructure(parsed)).diagnostics.filter((diagnostic) => !isError(diagnostic));
}

/** Reads a file and takes it through all three layers. A bad or missing file gives diagnostics, never an exception. */
export function load(path: string, options: LoadOptions = {}): Promise<LoadResult> {
  return compileOutermost(openSource(path), options);
}

function check({ path, text, format }: Parsed, options: LoadOptions): Promise<LoadResult> {
  return compileOutermost(sourceOf(path, text), { ...options, format });
}

/** The pipe comes back as a run will read it from its folder: plain JSON, with no object in two places. */
async function compileOutermost(file: SourceFile, options: LoadOptions): Promise<LoadResult> {
  const result = await compile(file, options, {
    scripted: options.scripted,
    callers: [],
    found: new Map(),
    loaded: new Map(),
  });
  return result.pipe ? { ...result, pipe: JSON.parse(JSON.stringify(result.pipe)) as Pipe } : result;
}

function sourceOf(path: string, text: string): SourceFile {
  const isTooLarge = Buffer.byteLength(text) > LIMITS.definitionBytes;
  const file: SourceFile = { path, text: isTooLarge ? '' : withPlainLineEnds(text), diagnostics: [] };
  const message = `The text is over the limit of ${formatBytes(LIMITS.definitionBytes)}.`;
  if (isTooLarge) Spot.of(file).error('limit', message, 'Move large texts and data into files of their own.');
  return file;
}

async function read(file: SourceFile, formatName: string | undefined): Promise<Read> {
  const given = FORMATS.find(({ name }) => name === formatName);
  if (formatName !== undefined && !given) {
    const names = FORMATS.map(({ name }) => name);
    const fix = didYouMean(formatName, names) ?? `Use one of: ${names.join(', ')}.`;
    Spot.of(file).error('unknown-format', `There is no format "${formatName}".`, fix);
  }
  const { root, format = native } = parseSource(file, given);
  if (root.file.diagnostics.some(isError)) return { root, format };
  const frontEnd = await format.frontEnd();
  return { root, format, frontEnd, definition: frontEnd.read(root) };
}

async function compile(file: SourceFile, options: LoadOptions, chain: Chain): Promise<LoadResult> {
  const { root, format, frontEnd, definition } = await read(file, options.format);
  if (!frontEnd || definition === undefined) return resultOf(root.file, format);
  const { project = '.', env = process.env, definitions } = options;
  const context: Context = {
    root,
    source: { path: resolve(file.path), format: format.name },
    place: { project: resolve(project), env, definitions },
    resolve: options.resolve ?? true,
    missingForAgent: (spot, code, message, fix) =>
      chain.scripted ? spot.warn(code, `${message} Scripted replies need none.`, fix) : spot.error(code, message, fix),
    missingForRun: (spot, code, message, fix) =>
      chain.scripted === false
        ? spot.error(code, message, fix)
        : spot.warn(code, `${message} Only a run with scripted replies can do without it.`, fix),
    subPipe: async (nameOrPath, spot) => (context.resolve ? loadSubPipe(nameOrPath, spot, context, chain) : undefined),
  };
  const pipe = await frontEnd.compile(definition, context);
  if (pipe) checkSize(pipe, root);
  const result = resultOf(root.file, format);
  return result.valid && pipe ? { ...result, pipe } : result;
}

function findSubPipe(nameOrPath: string, beside: string, place: Place): Promise<Found> {
  return looksLikePath(nameOrPath)
    ? findPipe(nameOrPath, { ...place, project: beside })
    : findPipeByName(nameOrPath, { ...place, definitions: [beside, ...(place.definitions ?? [])] });
}

async function loadSubPipe(nameOrPath: string, spot: Spot, context: Context, chain: Chain): Promise<Pipe | undefined> {
  const { source, place } = context;
  const beside = dirname(source.path);
  const key = JSON.stringify([beside, nameOrPath]);
  const found = chain.found.get(key) ?? (await findSubPipe(nameOrPath, beside, place));
  chain.found.set(key, found);
  if ('problem' in found)
    return spot.error('unknown-pipe', found.problem, 'Give a name on offer, or a path from this file.');

  const callers = [...chain.callers, isFile(source.path) ? realpathSync(source.path) : source.path];
  const real = realpathSync(found.path);
  if (callers.includes(real)) {
    const path = [...callers.slice(callers.indexOf(real)), real].map((one) => basename(one)).join(' -> ');
    return spot.error('recursive-pipe', `These pipes call each other: ${path}.`, 'Use a loop to repeat work.');
  }
  if (callers.length > LIMITS.nesting) return reportNesting(spot);

  const earlier = chain.loaded.get(real);
  const loading = earlier ?? compile(openSource(found.path), place, { ...chain, callers });
  chain.loaded.set(real, loading);
  const { diagnostics, pipe } = await loading;
  if (!earlier) spot.file.diagnostics.push(...diagnostics);
  return pipe ?? spot.error('invalid-sub-pipe', `The pipe "${nameOrPath}" has errors.`, `Mend ${found.path}.`);
}

/** The file's own diagnostics come first, in the order of its lines. */
function resultOf({ path, diagnostics: found }: SourceFile, format: Format): LoadResult {
  const keyOf = ({ file, line, column, message }: Diagnostic): string => [file, line, column, message].join('\n');
  const files = [...new Set([path, ...found.map(({ file }) => file)])];
  const diagnostics = [...new Map(found.map((one) => [keyOf(one), one])).values()].sort(
    (a, b) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line || a.column - b.column,
  );
  return { path, format: format.name, valid: !diagnostics.some(isError), diagnostics };
}
