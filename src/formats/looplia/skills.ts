// The skills that a workflow's agents get, and what those ask for in their front matter.
import { dirname, join } from 'node:path';
import type { Skill } from '../../pipe/agent.ts';
import { type Json, toText } from '../../pipe/json.ts';
import { type MarkdownFile, readMarkdown, skillOf } from '../shared/files.ts';
import type { Context, Place } from '../shared/format.ts';
import { type Mention, suggest } from '../shared/graph-checks.ts';
import { Spot } from '../shared/spot.ts';
import { loopliaHome, skillFiles, skillFolders } from './home.ts';

export interface InstalledSkill {
  skill: Skill;
  model?: string;
  tools: string[];
}

/** Every agent can load skills, and none may start other agents. */
const NOT_FOR_STEPS = /^(Skill|Task|Agent)\b/;

export function inputlessSkills({ env }: Place): string[] {
  const more = env.PENSTOCK_INPUTLESS_SKILLS?.split(/[\s,]+/).filter(Boolean) ?? [];
  return ['search', 'browser-research', 'web-search', ...more];
}

/** A list, or names between commas or spaces, where those inside brackets part nothing. */
function toolsIn(value: Json | undefined): string[] {
  const written = Array.isArray(value) ? value.map(toText).join(',') : toText(value ?? null);
  return (written.match(/[\w*-]+(\([^)]*\))?/g) ?? []).filter((tool) => !NOT_FOR_STEPS.test(tool));
}

function installed(file: MarkdownFile): InstalledSkill {
  const { model, tools, 'allowed-tools': allowed } = file.frontMatter;
  return {
    skill: skillOf(file),
    model: typeof model === 'string' && model !== 'inherit' ? model : undefined,
    tools: [...toolsIn(tools), ...toolsIn(allowed)],
  };
}

/** Leaves out, without a word, those that cannot be read: nobody has asked for them. */
export function readableSkills(files: Iterable<[string, string]>): [string, InstalledSkill][] {
  const unheard = Spot.of({ path: '', text: '', diagnostics: [] });
  return [...files].flatMap(([name, path]) => {
    const file = readMarkdown(path, unheard);
    return file ? [[name, installed(file)] as const] : [];
  });
}

const pluginOf = (skillFile: string): string => dirname(dirname(skillFile));

/** The needed skills, and all others of their plugins, because skills call their siblings. By name. */
export function loadSkills(needed: Mention[], context: Context): Map<string, InstalledSkill> {
  if (!context.resolve) return new Map();
  const { place, source } = context;
  const files = skillFiles(skillFolders(place, dirname(source.path)));
  const named = new Map<string, InstalledSkill>();
  const plugins = new Set<string>();
  for (const { id: name, spot } of needed) {
    const path = files.get(name.normalize());
    if (path === undefined) {
      const expected = join(loopliaHome(place), 'plugins', 'PLUGIN', 'skills', name, 'SKILL.md');
      const fix = suggest(spot, name, files.keys()) ?? `Install it as ${expected}, or in skills/ beside this file.`;
      context.missingForAgent(spot, 'unknown-skill', `There is no skill "${name}".`, fix);
    } else if (!named.has(name.normalize())) {
      const file = readMarkdown(path, spot);
      if (file?.text === '') spot.warn('empty-skill', `${path} holds no instructions.`, 'Write them in it.');
      if (file) named.set(name.normalize(), installed(file));
      plugins.add(pluginOf(path));
    }
  }
  const inPlugins = skillFiles([...plugins]);
  const siblings = [...files].filter(([name]) => inPlugins.has(name) && !named.has(name));
  return new Map([...named, ...readableSkills(siblings)]);
}
