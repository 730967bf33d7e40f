// A run keeps its own copy of the folder of each skill that a node names.
import { existsSync } from 'node:fs';
import { cp, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { type RunFolder, safeName } from '../../host/run-folder.ts';
import type { AgentWork, Skill } from '../../pipe/agent.ts';
import type { Pipe } from '../../pipe/model.ts';
import { placeNodes } from '../../pipe/walk.ts';

const copiesIn = (run: RunFolder): string => join(run.path, 'skills');
const copyOf = (run: RunFolder, folder: string): string =>
  join(copiesIn(run), safeName(folder).slice(-12), basename(folder));

export async function freezeSkills(run: RunFolder, pipe: Pipe): Promise<void> {
  const skills = placeNodes(pipe).flatMap(({ node: { work } }) => (work.kind === 'agent' && work.skills) || []);
  await rm(copiesIn(run), { recursive: true, force: true });
  for (const folder of new Set(skills.flatMap((skill) => skill.folder ?? []))) {
    const filter = (path: string): boolean => basename(path) !== '.git' && existsSync(path);
    if (existsSync(folder)) await cp(folder, copyOf(run, folder), { recursive: true, dereference: true, filter });
  }
}

export function frozen(run: RunFolder, skill: Skill): Skill {
  const copy = skill.folder && copyOf(run, skill.folder);
  return copy && existsSync(copy) ? { ...skill, folder: copy } : skill;
}

/** What `load_skill` has to offer: skills that may be loaded, and the files of those that are in the prompt. */
export function skillsOf(run: RunFolder, { skills = [], loadableSkills = [] }: AgentWork): Skill[] {
  return [...skills.filter(({ folder }) => folder), ...loadableSkills].map((skill) => frozen(run, skill));
}
