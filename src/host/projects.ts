// A registered project lends its folder and environment to the runs that Temporal or a trigger starts.
import { existsSync, realpathSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ifExists, readJsonFiles, writeJson } from './files.ts';
import { Refusal } from './refusal.ts';
import { safeName } from './run-folder.ts';
import type { Environment, StateFolder } from './state-folder.ts';
import { listTriggers } from './triggers.ts';

export interface Project {
  folder: string;
  env: Environment;
}

/** It need not exist. */
type State = Pick<StateFolder, 'path'>;

const projectsFolder = (state: State): string => join(state.path, 'projects');
const fileOf = (state: State, folder: string): string => join(projectsFolder(state), `${safeName(folder)}.json`);

/** Registering a folder again, by whatever path, replaces its environment. */
export async function registerProject(state: State, project: Project): Promise<void> {
  const folder = realpathSync(project.folder);
  await writeJson(fileOf(state, folder), { folder, env: project.env });
}

/** Leaves out the projects whose folder is gone. */
export function listProjects(state: State): Project[] {
  return readJsonFiles<Project>(projectsFolder(state))
    .filter((project) => existsSync(project.folder))
    .sort((a, b) => a.folder.localeCompare(b.folder));
}

/** Deletes the stored environment, also of a folder that is gone. Returns the folder as it was registered. */
export function forgetProject(state: State, given: string): string {
  const spellings = [resolve(given), ifExists(() => realpathSync(given)) ?? []].flat();
  const folder = spellings.find((one) => existsSync(fileOf(state, one)));
  if (folder === undefined) {
    throw new Refusal(`${resolve(given)} is not registered. \`penstock engine status\` lists the projects that are.`);
  }
  const triggers = listTriggers(state).filter(({ project }) => project === folder);
  if (triggers.length > 0) {
    throw new Refusal(
      `${folder} still has triggers: ${triggers.map(({ name }) => name).join(', ')}. ` +
        'Remove each with `penstock trigger remove NAME` first.',
    );
  }
  rmSync(fileOf(state, folder), { force: true });
  return folder;
}
