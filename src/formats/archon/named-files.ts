// The commands, scripts, skills and MCP servers that a workflow names.
import { dirname, join, resolve } from 'node:path';
import type { Skill } from '../../pipe/agent.ts';
import type { JsonObject } from '../../pipe/json.ts';
import {
  findNamed,
  fixForMissing,
  type NamedFile,
  readMcpServers,
  readNamed,
  readSkill,
  type Shelf,
} from '../shared/files.ts';
import { entriesOf, isFile, isFolder } from '../shared/paths.ts';
import type { Spot } from '../shared/spot.ts';
import { locate, projectRoot, rootsOf } from './folders.ts';
import type { Scope } from './scope.ts';

const ENDINGS = { bun: ['.ts', '.js'], uv: ['.py'] };

const withSubfolders = (folder: string): string[] => [
  folder,
  ...entriesOf(folder)
    .map(({ name }) => join(folder, name))
    .filter(isFolder),
];

/** A packaged workflow has only its own. One that is kept outside `.archon` also has those beside it. */
function foldersOf(kind: 'commands' | 'scripts', { origin: { path }, context: { place }, config }: Scope): string[] {
  const beside = join(dirname(path), kind);
  const parts = locate(path)?.parts;
  if (parts?.length === 3) return withSubfolders(beside);
  const folders = rootsOf(path, place).flatMap((root) => {
    const usual = join(root, '.archon', kind);
    const configured = root === projectRoot(place) ? config.commands?.folder : undefined;
    return kind === 'scripts'
      ? [usual]
      : [usual, join(usual, 'defaults'), ...(configured ? [resolve(root, configured)] : [])];
  });
  return [...folders, ...(parts ? [] : [beside])].flatMap(withSubfolders);
}

function isPlainName(name: string, kind: string, spot: Spot): boolean {
  if (!/^\.|\.\.|[/\\\0]/.test(name)) return true;
  spot.error(
    'invalid-value',
    `${JSON.stringify(name)} cannot name a ${kind}.`,
    "Give the file's name without its folder or ending.",
  );
  return false;
}

/** All of the file is the prompt, front matter included. */
export function readCommand(name: string, spot: Spot, scope: Scope): NamedFile | undefined {
  const { context } = scope;
  if (!isPlainName(name, 'command', spot) || !context.resolve) return undefined;
  const shelves = foldersOf('commands', scope).map((folder): Shelf => [folder, '.md']);
  const path = findNamed(name, shelves);
  if (!path) {
    const builtIn = name.startsWith('archon-')
      ? " Archon's built-in commands do not come with Penstock: copy it from there."
      : '';
    return context.missingForAgent(
      spot,
      'unknown-command',
      `There is no command "${name}".`,
      fixForMissing(name, shelves) + builtIn,
    );
  }
  const file = readNamed(path, spot);
  return file?.text.trim() === '' ? spot.error('empty-command', `${path} holds no prompt.`, 'Write one in it.') : file;
}

export function findScript(name: string, runtime: keyof typeof ENDINGS, spot: Spot, scope: Scope): string | undefined {
  if (!isPlainName(name, 'script', spot) || !scope.context.resolve) return undefined;
  const shelves = foldersOf('scripts', scope).flatMap((folder) =>
    ENDINGS[runtime].map((ending): Shelf => [folder, ending]),
  );
  const bare = ENDINGS[runtime].reduce(
    (stem, ending) => (stem.endsWith(ending) ? stem.slice(0, -ending.length) : stem),
    name,
  );
  const message = `There is no script "${name}" for ${runtime}.`;
  return findNamed(bare, shelves) ?? spot.error('unknown-script', message, fixForMissing(bare, shelves));
}

export function readSkills(names: string[] | undefined, list: Spot, { origin, context }: Scope): Skill[] | undefined {
  return names?.flatMap((name, at) => {
    const spot = list.at(at);
    if (!isPlainName(name, 'skill', spot) || !context.resolve) return [];
    const shelves = rootsOf(origin.path, context.place).flatMap((root) =>
      ['.claude', '.agents'].map((folder): Shelf => [join(root, folder, 'skills'), '/SKILL.md']),
    );
    const path = findNamed(name, shelves);
    if (!path)
      context.missingForAgent(spot, 'unknown-skill', `There is no skill "${name}".`, fixForMissing(name, shelves));
    return readSkill(path, spot) ?? [];
  });
}

/** Archon fills in `$NAME` from the environment, which runners do for `${NAME}`. */
export function readServers(name: string, spot: Spot, { origin, context }: Scope): JsonObject | undefined {
  if (!context.resolve) return undefined;
  const paths = rootsOf(origin.path, context.place).map((root) => resolve(root, name));
  const path = paths.find(isFile);
  if (!path) return context.missingForAgent(spot, 'unknown-mcp', `There is no file "${name}".`, `Create ${paths[0]}.`);
  const servers = readMcpServers(path, spot);
  const braced = (values: object): object =>
    JSON.parse(JSON.stringify(values).replace(/\$([A-Z_][A-Z0-9_]*)/g, (_, variable) => `\${${variable}}`));
  return (
    servers &&
    JSON.parse(JSON.stringify(servers, (key, value) => (key === 'env' || key === 'headers' ? braced(value) : value)))
  );
}
