// Where Archon keeps things.
import { dirname, join, resolve, sep } from 'node:path';
import type { Place } from '../shared/format.ts';
import { homeOf, isFolder } from '../shared/paths.ts';

const WORKFLOWS = `${sep}.archon${sep}workflows${sep}`;

/** The folder whose `.archon/workflows/` holds a file, and the path from there. */
export function locate(path: string): { root: string; parts: string[] } | undefined {
  const at = path.lastIndexOf(WORKFLOWS);
  return at < 0 ? undefined : { root: path.slice(0, at) || sep, parts: path.slice(at + WORKFLOWS.length).split(sep) };
}

/** The nearest folder with an `.archon` of its own, looking no further than the top of the repository. */
export function projectRoot(place: Place): string {
  const start = resolve(place.project);
  for (let folder = start; folder !== homeOf(place) && folder !== dirname(folder); folder = dirname(folder)) {
    if (isFolder(join(folder, '.archon'))) return folder;
    if (isFolder(join(folder, '.git'))) break;
  }
  return start;
}

/** The folders whose `.archon` counts for a workflow, strongest first: its own, the project's, the user's. */
export function rootsOf(path: string, place: Place): string[] {
  const own = locate(path)?.root;
  const home = homeOf(place);
  return [...new Set([...(own === undefined || own === home ? [] : [own]), projectRoot(place), home])];
}
