// Where ayo keeps its flows, agents and skills.
import { join, resolve } from 'node:path';
import type { Place } from '../shared/format.ts';
import { entriesOf, homeOf } from '../shared/paths.ts';

export const configHome = (place: Place): string =>
  resolve(place.project, place.env.AYO_CONFIG || join(homeOf(place), '.config', 'ayo'));

const dataHome = (place: Place): string =>
  resolve(place.project, place.env.AYO_HOME || join(homeOf(place), '.local', 'share', 'ayo'));

export const flowFolders = (place: Place): string[] =>
  [join(place.project, '.ayo'), join(place.project, '.config', 'ayo'), configHome(place), dataHome(place)].map((root) =>
    join(root, 'flows'),
  );

/** Each may hold `agents/` and `skills/`. Strongest first. */
export function libraryRoots(place: Place): string[] {
  const plugins = join(dataHome(place), 'plugins');
  return [
    join(place.project, '.config', 'ayo'),
    join(place.project, '.local', 'share', 'ayo'),
    configHome(place),
    dataHome(place),
    ...entriesOf(plugins).map(({ name }) => join(plugins, name)),
  ];
}
