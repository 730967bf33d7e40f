// Where a native pipe's commands, skills, personas and gates are kept.
import { dirname, join, resolve } from 'node:path';
import type { Skill } from '../../pipe/agent.ts';
import type { JsonObject } from '../../pipe/json.ts';
import { commandShelves, hookShelf, rootOfFile } from '../omne/volume.ts';
import {
  findNamed,
  fixForMissing,
  type NamedFile,
  readMarkdown,
  readMcpServers,
  readNamed,
  readSkill,
  type Shelf,
} from '../shared/files.ts';
import type { Context } from '../shared/format.ts';
import { isGateName } from '../shared/node-checks.ts';
import { entriesOf, isFile, isFolder } from '../shared/paths.ts';
import type { Spot } from '../shared/spot.ts';

/** Beside the pipe, then in the project. */
export function foldersOf(kind: string, { source, place }: Pick<Context, 'source' | 'place'>): string[] {
  const beside = dirname(source.path);
  const inProject = ['definitions', '.penstock', '.claude'].map((folder) => join(place.project, folder));
  return [...new Set([beside, ...inProject])].map((folder) => join(folder, kind));
}

const volumeOf = ({ source, place }: Context): string => rootOfFile(source.path) ?? place.project;

/** A name that starts with `./` or `../` is a path from the pipe's file. */
const pathOf = (name: string, { source }: Context): string | undefined =>
  /^\.{0,2}\//.test(name) ? resolve(dirname(source.path), name) : undefined;

function find(kind: string, name: string, shelves: Shelf[], spot: Spot, context: Context): string | undefined {
  if (!context.resolve) return undefined;
  const path = pathOf(name, context);
  const found = path === undefined ? findNamed(name, shelves) : [path, join(path, 'SKILL.md')].find(isFile);
  const missing = (): string => (path ? `Create ${path}.` : fixForMissing(name, shelves));
  return found ?? spot.error(`unknown-${kind}`, `There is no ${kind} "${name}".`, missing());
}

export function readCommand(name: string, spot: Spot, context: Context): NamedFile | undefined {
  const shelves = foldersOf('commands', context).map((folder): Shelf => [folder, '.md']);
  const path = find('command', name, [...shelves, ...commandShelves(volumeOf(context))], spot, context);
  const file = path === undefined ? undefined : readMarkdown(path, spot);
  return file?.text === '' ? spot.error('empty-command', `${path} holds no prompt.`, 'Write one in it.') : file;
}

export function readSkills(names: string[] | undefined, list: Spot, context: Context): Skill[] | undefined {
  const shelves = (): Shelf[] =>
    foldersOf('skills', context).flatMap((folder): Shelf[] => [
      [folder, '/SKILL.md'],
      [folder, '.md'],
    ]);
  return names?.flatMap((name, at) => {
    const spot = list.at(at);
    return readSkill(find('skill', name, shelves(), spot, context), spot) ?? [];
  });
}

/** A persona is one Markdown file, or all those of a folder in the order of their names. */
export function readPersona(name: string, spot: Spot, context: Context): string | undefined {
  if (!context.resolve) return undefined;
  const folders = [...foldersOf('personas', context), ...foldersOf('agents', context)];
  const given = pathOf(name, context);
  const folder = (given ? [given] : folders.map((one) => join(one, name))).find(isFolder);
  const inFolder = folder
    ? entriesOf(folder)
        .map((entry) => join(folder, entry.name))
        .filter((path) => path.endsWith('.md'))
    : [];
  const shelves = folders.map((one): Shelf => [one, '.md']);
  const paths = inFolder.length > 0 ? inFolder : [find('persona', name, shelves, spot, context)];
  return paths.flatMap((path) => (path && readMarkdown(path, spot)?.text) || []).join('\n\n');
}

export function readHook(name: string, spot: Spot, context: Context): NamedFile | undefined {
  if (!isGateName(name, spot) || !context.resolve) return undefined;
  const shelves = [
    ...foldersOf('gates', context).map((folder): Shelf => [folder, '.sh']),
    hookShelf(volumeOf(context)),
  ];
  const path = findNamed(name, shelves);
  if (path) return readNamed(path, spot);
  const fix = name.includes(' ') ? `For a command, write "gate: { bash: ${name} }".` : fixForMissing(name, shelves);
  return spot.error('gate-missing', `There is no hook for the gate "${name}".`, fix);
}

export function readServers(name: string, spot: Spot, context: Context): JsonObject | undefined {
  if (!context.resolve) return undefined;
  const candidates = [dirname(context.source.path), context.place.project].map((folder) => resolve(folder, name));
  return readMcpServers(candidates.find(isFile) ?? resolve(context.place.project, name), spot);
}
