// Paths, and what is at them. None of these throws for a path that is missing or closed.
import { readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, relative } from 'node:path';
import type { Place } from './format.ts';

export const homeOf = (place: Place): string => place.env.HOME || homedir();

/** Expands a leading `~`. */
export const withHome = (path: string, place: Place): string => path.replace(/^~(?=\/|$)/, () => homeOf(place));

export const isMarkdown = (path: string): boolean => /\.(md|markdown)$/i.test(path);

export const stemOf = (path: string): string => basename(path).replace(/\.[^.]*$/, '');

function kindOf(path: string): 'file' | 'folder' | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) return 'folder';
    return stats?.isFile() ? 'file' : undefined;
  } catch {
    return undefined;
  }
}

export const isFile = (path: string): boolean => kindOf(path) === 'file';

export const isFolder = (path: string): boolean => kindOf(path) === 'folder';

/** Part of Node's `Dirent`, spelled out so that the package's types do not need Node's. */
interface Entry {
  name: string;
  isDirectory(): boolean;
  isFile(): boolean;
}

/** Sorted by name. Empty for a folder that is missing or closed. */
export function entriesOf(folder: string): Entry[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}

export const isWithin = (folder: string, path: string): boolean => !/^\.\.(\/|$)/.test(relative(folder, path));
