// Which pipes are on offer, and which one a name means.
import { basename, join, resolve } from 'node:path';
import { fieldAt } from '../pipe/json.ts';
import { nearest } from '../pipe/suggest.ts';
import { native } from './native/format.ts';
import { FORMATS } from './registry.ts';
import type { Place, SearchFolder } from './shared/format.ts';
import { entriesOf, isFile, isFolder, stemOf } from './shared/paths.ts';
import { openSource, parseSource } from './source.ts';
import { isTestFile } from './test-file/find.ts';

export interface PipeEntry {
  name: string;
  path: string;
  format: string;
  description?: string;
}

export type Found = { path: string } | { problem: string };

const DEFINITION = /\.(ya?ml|md|markdown|json)$/i;
/** These hold what pipes name, not pipes. */
const SUPPORT_FOLDERS = new Set(['node_modules', 'commands', 'skills', 'personas', 'agents', 'gates', 'scripts']);

function searchFolders(place: Place): SearchFolder[] {
  return [
    ...(place.definitions ?? []).map((folder) => ({ path: resolve(place.project, folder), depth: 1 })),
    ...[...new Set([native, ...FORMATS])].flatMap((format) => format.folders(place)),
  ];
}

const pathsIn = (folder: string): string[] =>
  entriesOf(folder).flatMap(({ name }) =>
    name.startsWith('.') || SUPPORT_FOLDERS.has(name) ? [] : resolve(folder, name),
  );

function definitionsIn({ path: folder, depth = 0, alsoFiles }: SearchFolder): string[] {
  return pathsIn(folder).flatMap((path) => {
    if (isFolder(path)) return depth > 0 ? definitionsIn({ path, depth: depth - 1, alsoFiles }) : [];
    const name = basename(path);
    return (DEFINITION.test(name) || alsoFiles?.test(name)) && !isTestFile(name) && isFile(path) ? [path] : [];
  });
}

/** A broken definition is on offer too, so that starting it shows its problems rather than "no such pipe". */
function describe(path: string): PipeEntry | undefined {
  const { root, format: recognised } = parseSource(openSource(path));
  const isBroken = root.file.diagnostics.some(({ code }) => code === 'yaml' || code === 'limit');
  const format = recognised ?? (isBroken && DEFINITION.test(path) ? native : undefined);
  if (!format || format.isOtherFile?.(path, root.value ?? null)) return undefined;
  const written = format.nameKey && root.at(format.nameKey).tree?.written;
  const description = fieldAt(root.value ?? null, ['description']);
  return {
    name: written || stemOf(path),
    path,
    format: format.name,
    ...(typeof description === 'string' && { description: description.trim() }),
  };
}

/** The pipes of each search folder, strongest first. Lazy, so that a search reads no more than it must. */
function* shelves(place: Place): Generator<PipeEntry[]> {
  for (const folder of searchFolders(place)) yield definitionsIn(folder).flatMap((path) => describe(path) ?? []);
}

/** The pipes on offer, by name. One in a stronger folder hides those of its name in weaker ones. */
export async function listPipes(place: Place): Promise<PipeEntry[]> {
  const listed: PipeEntry[] = [];
  for (const shelf of shelves(place)) {
    const taken = new Set(listed.map(({ name }) => name));
    listed.push(...shelf.filter(({ name }) => !taken.has(name)));
  }
  return listed.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
}

const DEEPEST_FOLDER = 6;

const withSubfolders = (folder: string, depth: number): string[] => [
  folder,
  ...(depth > 0 ? pathsIn(folder).filter(isFolder) : []).flatMap((inner) => withSubfolders(inner, depth - 1)),
];

/** Every pipe below a folder, whatever its name. Of hidden folders, only the formats' usual ones are entered. */
export function pipesIn(folder: string, { env }: Place): PipeEntry[] {
  // Any folder on the way may be a project of its own.
  const searched = withSubfolders(folder, DEEPEST_FOLDER).flatMap((project) => [
    { path: project },
    ...searchFolders({ project, env }).filter(({ path }) => path.startsWith(join(project, '/'))),
  ]);
  const paths = new Set(searched.flatMap(definitionsIn));
  return [...paths].sort().flatMap((path) => describe(path) ?? []);
}

/** Only compares the name with those on offer, so it is safe for a name that a stranger chose. */
export async function findPipeByName(name: string, place: Place): Promise<Found> {
  const isWanted = (other: string): boolean => other.normalize() === name.normalize();
  const seen: PipeEntry[][] = [];
  for (const shelf of shelves(place)) {
    const named = shelf.filter((entry) => isWanted(entry.name));
    if (named.length > 0) return onlyOne(name, named);
    seen.push(shelf);
  }
  const byFileName = seen
    .map((shelf) => shelf.filter(({ path }) => isWanted(stemOf(path))))
    .find(({ length }) => length);
  if (byFileName) return onlyOne(name, byFileName);

  const names = [...new Set(seen.flat().map((entry) => entry.name))].sort();
  return { problem: `There is no pipe named ${JSON.stringify(name.slice(0, 200))}. ${whatIsOnOffer(name, names)}` };
}

function onlyOne(name: string, entries: PipeEntry[]): Found {
  const [entry] = entries;
  if (entry && entries.length === 1) return { path: entry.path };
  const paths = entries.map(({ path }) => path).join(' and ');
  return { problem: `The name "${name}" is ambiguous: ${paths} have it. Rename one, or give the path.` };
}

function whatIsOnOffer(wanted: string, names: string[]): string {
  const near = nearest(wanted, names);
  if (near.length > 0) return `Did you mean ${near.map((name) => `"${name}"`).join(' or ')}?`;
  if (names.length === 0) return 'No pipes are on offer: put one in ./definitions or ./.penstock/pipes.';
  return `On offer: ${names.slice(0, 20).join(', ')}${names.length > 20 ? ` and ${names.length - 20} more` : ''}.`;
}

export const looksLikePath = (nameOrPath: string): boolean => nameOrPath.includes('/') || DEFINITION.test(nameOrPath);

/** A path is relative to the project. A bare word is a name before it is a file. */
export async function findPipe(nameOrPath: string, place: Place): Promise<Found> {
  const path = resolve(place.project, nameOrPath);
  if (looksLikePath(nameOrPath) && isFile(path)) return { path };
  const found = await findPipeByName(nameOrPath, place);
  if ('path' in found) return found;
  if (isFile(path)) return { path };
  if (!looksLikePath(nameOrPath)) return found;
  if (isFolder(path)) return { problem: `${path} is a folder. Name a file in it.` };
  const folder = join(path, '..');
  const [near] = nearest(
    path.slice(folder.length + 1),
    entriesOf(folder).map((entry) => entry.name),
  );
  return { problem: `There is no file ${path}. ${near ? `Did you mean ${join(folder, near)}?` : 'Check the path.'}` };
}
