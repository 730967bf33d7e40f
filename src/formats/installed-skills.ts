import { join } from 'node:path';
import { skillFiles, skillFolders } from './looplia/home.ts';
import { inputlessSkills, readableSkills } from './looplia/skills.ts';
import { foldersOf } from './native/named-files.ts';
import type { Place } from './shared/format.ts';

export interface SkillEntry {
  /** As a definition has to write it. */
  name: string;
  description: string;
  needsNoInput: boolean;
}

/** The skills that a new definition in `folder` could name. A native one reaches Looplia's by their paths. */
export function installedSkills(format: 'looplia' | 'native', folder: string, place: Place): SkillEntry[] {
  const source = { path: join(folder, 'new'), format };
  const own = skillFiles(format === 'native' ? foldersOf('skills', { source, place }) : []);
  const files = new Map([...skillFiles(skillFolders(place, folder)), ...own]);
  const inputless = inputlessSkills(place);
  return readableSkills(files)
    .map(([name, { skill }]) => ({
      name: format === 'looplia' || own.has(name) ? name : (skill.folder ?? name),
      description: skill.description ?? '',
      needsNoInput: inputless.includes(name),
    }))
    .sort((a, b) => a.name.localeCompare(b.name));
}
