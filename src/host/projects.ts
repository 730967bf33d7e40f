// A registered project lends its folder and environment to the runs that Temporal or a trigger starts.
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { listFolder, readJson, writeJson } from './files.ts';
import { safeName } from './run-folder.ts';
import type { Environment, StateFolder } from './state-folder.ts';

export interface Project {
  folder: string;
  env: Environment;
}

const projectsFolder = (state: StateFolder): string => join(state.path, 'projects');

/** Registering a folder again, by whatever path, replaces its environment. */
export async function registerProject(state: StateFolder, project: Project): Promise<void> {
  const folder = realpathSync(project.folder);
  await writeJson(join(projectsFolder(state), `${safeName(folder)}.json`), { folder, env: project.env });
}

/** Leaves out the projects whose folder is gone. */
export function listProjects(state: StateFolder): Project[] {
  return listFolder(projectsFolder(state))
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => readJson<Project>(join(projectsFolder(state), name)) ?? [])
    .filter((project) => existsSync(project.folder))
    .sort((a, b) => a.folder.localeCompare(b.folder));
}
