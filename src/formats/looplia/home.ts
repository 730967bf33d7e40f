// Looplia's home folder, and the plugins that hold skills.
import { dirname, join, resolve } from 'node:path';
import type { Place } from '../shared/format.ts';
import { entriesOf, homeOf, isFile, isFolder, withHome } from '../shared/paths.ts';

const NOT_PLUGINS = ['sandbox', 'workflows', 'registry', 'plugins'];
const DEVELOPMENT_PLUGINS = ['looplia-core', 'looplia-writer'];

export function loopliaHome(place: Place): string {
  const setting = place.env.LOOPLIA_HOME;
  return setting ? resolve(place.project, withHome(setting, place)) : join(homeOf(place), '.looplia');
}

export const workflowsFolder = (place: Place): string => join(loopliaHome(place), 'workflows');

const foldersIn = (folder: string, except: string[] = []): string[] =>
  entriesOf(folder)
    .filter(({ name }) => !name.startsWith('.') && !except.includes(name))
    .map(({ name }) => join(folder, name));

/** The `skills` folder of each plugin, strongest first. A workflow that is kept outside the home may bring its own. */
export function skillFolders(place: Place, workflowFolder: string): string[] {
  const { env, project } = place;
  const home = loopliaHome(place);
  const development = resolve(project, env.LOOPLIA_DEV_ROOT || '.', 'plugins');
  const weakestFirst = [
    home,
    ...foldersIn(home, NOT_PLUGINS),
    ...foldersIn(join(home, 'plugins')),
    ...(env.LOOPLIA_DEV === 'true' ? DEVELOPMENT_PLUGINS.map((name) => join(development, name)) : []),
    ...[dirname(workflowFolder), workflowFolder].filter((folder) => folder !== home),
  ];
  return [...new Set(weakestFirst.reverse())].map((plugin) => join(plugin, 'skills')).filter(isFolder);
}

/** The path of each skill's `SKILL.md`, by the name of its folder. The first folder that has a name wins. */
export function skillFiles(folders: string[]): Map<string, string> {
  const found = folders
    .toReversed()
    .flatMap((folder) =>
      entriesOf(folder).map(({ name }): [string, string] => [name.normalize(), join(folder, name, 'SKILL.md')]),
    );
  return new Map(found.filter(([, path]) => isFile(path)));
}
