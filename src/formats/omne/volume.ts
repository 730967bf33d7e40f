// The layout of an omne volume: a project whose root holds `.omne/`.
import { dirname, join } from 'node:path';
import type { Shelf } from '../shared/files.ts';
import { isFolder } from '../shared/paths.ts';

/** The root of the volume that a file is in. A run's worktree is a place of its own, although it is under `.omne/`. */
export function rootOfFile(path: string): string | undefined {
  const at = path.lastIndexOf('/.omne/');
  return at < 0 || path.startsWith('/.omne/wt/', at) ? undefined : path.slice(0, at) || '/';
}

/** The nearest folder, from this one upwards, that holds `.omne/`. */
export function rootAbove(folder: string): string | undefined {
  if (isFolder(join(folder, '.omne'))) return folder;
  return dirname(folder) === folder ? undefined : rootAbove(dirname(folder));
}

export const commandShelves = (root: string): Shelf[] =>
  ['dist', 'core'].flatMap((layer): Shelf[] => [
    [join(root, '.omne', layer, 'cmds'), '.md'],
    [join(root, '.omne', layer, 'skills'), '.md'],
    [join(root, '.omne', layer, 'skills'), '/SKILL.md'],
  ]);

export const hookShelf = (root: string): Shelf => [join(root, '.omne', 'dist', 'hooks'), '.sh'];
