// The files that a definition names: commands, skills, personas, gates.
import { basename, dirname, join } from 'node:path';
import type { Skill } from '../../pipe/agent.ts';
import { isObject, type JsonObject } from '../../pipe/json.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import { findFrontMatter } from './front-matter.ts';
import { entriesOf, isFile, isFolder, stemOf } from './paths.ts';
import { type SourceFile, Spot } from './spot.ts';
import { readTextFile } from './text.ts';
import { parseYaml } from './yaml.ts';

/** Where a named file may be: `FOLDER/NAME` plus the ending, which is like `.md` or `/SKILL.md`. */
export type Shelf = [folder: string, ending: string];

/** The file on the first shelf that has it. macOS and Linux may spell one accented name in two ways. */
export function findNamed(name: string, shelves: readonly Shelf[]): string | undefined {
  const spellings = [...new Set([name, name.normalize('NFC'), name.normalize('NFD')])];
  return shelves.flatMap(([folder, ending]) => spellings.map((one) => join(folder, one + ending))).find(isFile);
}

/** The fix for a name that `findNamed` did not find. */
export function fixForMissing(name: string, shelves: readonly Shelf[]): string {
  const names = shelves.flatMap(([folder, ending]) =>
    entriesOf(folder)
      .map((entry) => (entry.name.endsWith(ending) && ending ? entry.name.slice(0, -ending.length) : entry.name))
      .filter((one) => isFile(join(folder, one + ending))),
  );
  const [folder, ending] = shelves.find(([one]) => isFolder(one)) ?? shelves[0] ?? ['.', ''];
  return didYouMean(name, names) ?? `Create ${join(folder, name + ending)}.`;
}

/** Warns at the first character that a guessed encoding may have got wrong. */
export function warnOfEncoding(file: SourceFile, warning: string | undefined): void {
  const at = Math.max(0, file.text.search(/\P{ASCII}/u));
  if (warning) Spot.of(file).atOffset(at).warn('encoding', warning, 'Save it as UTF-8.');
}

/** The text of a file, with a spot in that file for problems in the text. */
export interface NamedFile {
  path: string;
  text: string;
  spot: Spot;
}

/** Many nodes may name one file. A load's list of diagnostics stands for that load. */
const readInLoad = new WeakMap<object, Map<string, ReturnType<typeof readTextFile>>>();

/** Reads a file that the definition names at `from`, which is where a failure is reported. */
export function readNamed(path: string, from: Spot): NamedFile | undefined {
  const known = readInLoad.get(from.file.diagnostics) ?? new Map<string, ReturnType<typeof readTextFile>>();
  const read = known.get(path) ?? readTextFile(path);
  readInLoad.set(from.file.diagnostics, known.set(path, read));
  if ('problem' in read) return from.error(read.code, `${path}: ${read.problem}`, read.fix);
  const file = { path, text: read.text, diagnostics: from.file.diagnostics };
  warnOfEncoding(file, read.warning);
  return { path, text: read.text, spot: Spot.of(file, undefined, from.node) };
}

/** The same for a file of YAML or JSON, giving its document. */
export function readDocument(path: string, from: Spot): Spot | undefined {
  const named = readNamed(path, from);
  return named && parseYaml(named.spot.file);
}

/** `text` is the trimmed body. */
export interface MarkdownFile extends NamedFile {
  frontMatter: JsonObject;
}

/** Front matter is optional. Where it is not valid YAML, its `key: value` lines are read as they stand. */
export function readMarkdown(path: string, from: Spot): MarkdownFile | undefined {
  const named = readNamed(path, from);
  if (!named) return undefined;
  const fences = findFrontMatter(named.text);
  const rest = named.text.slice(typeof fences === 'object' ? fences.body : 0);
  const text = rest.trim();
  const start = named.text.length - rest.trimStart().length;
  return {
    path,
    text,
    spot: Spot.of(named.spot.file, { value: text, start, end: start + text.length }, from.node),
    frontMatter: typeof fences === 'object' ? lenientYaml(named.text.slice(fences.start, fences.end)) : {},
  };
}

function lenientYaml(text: string): JsonObject {
  const file: SourceFile = { path: '', text, diagnostics: [] };
  const { value } = parseYaml(file);
  if (file.diagnostics.length === 0 && isObject(value)) return value;
  return Object.fromEntries([...text.matchAll(/^([\w-]+):(.*)$/gm)].map(([, key, rest = '']) => [key, rest.trim()]));
}

/** From `NAME/SKILL.md`, whose folder holds the skill's other files, or from `NAME.md`. */
export function skillOf({ path, text, frontMatter: { description } }: MarkdownFile): Skill {
  const folder = basename(path) === 'SKILL.md' ? dirname(path) : undefined;
  return {
    name: folder ? basename(folder) : stemOf(path),
    description: typeof description === 'string' ? description.trim() : undefined,
    instructions: text,
    folder,
  };
}

export function readSkill(path: string | undefined, from: Spot): Skill | undefined {
  const file = path === undefined ? undefined : readMarkdown(path, from);
  return file && skillOf(file);
}

/** The file holds the servers, with or without `mcpServers` around them. */
export function readMcpServers(path: string, from: Spot): JsonObject | undefined {
  const document = readDocument(path, from);
  if (!document) return undefined;
  const { value } = document;
  const servers = isObject(value) ? (value.mcpServers ?? value) : undefined;
  if (isObject(servers)) return servers;
  return from.error('wrong-type', `${path} lists no MCP servers.`, 'Make it a map of them, by name.');
}
