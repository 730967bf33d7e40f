// From `@name` to a conversation: the agent's folder, and the skills that it and the step name.
import { dirname, join, resolve } from 'node:path';
import * as z from 'zod';
import type { AgentWork, Skill } from '../../pipe/agent.ts';
import { literal } from '../../pipe/expression.ts';
import type { JsonObject } from '../../pipe/json.ts';
import type { Check } from '../../pipe/model.ts';
import { schemaCheck } from '../shared/checks.ts';
import { findNamed, fixForMissing, readMarkdown, readSkill, type Shelf } from '../shared/files.ts';
import type { Context } from '../shared/format.ts';
import { entriesOf, isFile, isFolder } from '../shared/paths.ts';
import type { Spot } from '../shared/spot.ts';
import { type AgentConfig, agentConfig, globalConfig, readJsonFile, toolsOf, withProvider } from './agent-config.ts';
import { configHome, libraryRoots } from './folders.ts';

const BUILT_IN = /^@ayo(\.|$)/;
const BUILT_IN_PROMPT = 'You are a capable assistant, doing one step of an automated flow. Answer with the result.';
const SKILL = '/SKILL.md';

interface Conversation {
  work: Omit<AgentWork, 'prompt'>;
  checks: Check[];
}

interface Agent extends Conversation {
  /** Its own folder of skills. */
  shelves: Shelf[];
}

/** Reads each agent once for a flow. A flow is valid without its agents, but cannot run. */
export class Agents {
  readonly #context: Context;
  readonly #roots: string[];
  readonly #known = new Map<string, Agent>();

  constructor(context: Context) {
    this.#context = context;
    this.#roots = context.resolve ? [...libraryRoots(context.place), dirname(context.source.path)] : [];
  }

  forStep(written: string, skillNames: string[], step: Spot): Conversation {
    const name = written.startsWith('@') ? written : `@${written}`;
    const isPath = /[/\0]/.test(name);
    if (isPath) {
      step.at('agent').error('invalid-value', `"${written}" cannot name an agent.`, 'Write one such as "@writer".');
    }
    if (isPath || !this.#context.resolve) return { work: { kind: 'agent', identity: name.slice(1) }, checks: [] };
    const agent = this.#known.get(name) ?? this.#read(name, step.at('agent'));
    this.#known.set(name, agent);
    const shelves = [...agent.shelves, ...this.#shelves('skills', SKILL)];
    return { work: this.#withSkills(agent.work, skillNames, step.at('skills'), shelves), checks: agent.checks };
  }

  #shelves(kind: 'agents' | 'skills', ending: string): Shelf[] {
    return this.#roots.map((root) => [join(root, kind), ending]);
  }

  #read(name: string, spot: Spot): Agent {
    const defaults = readJsonFile(join(configHome(this.#context.place), 'ayo.json'), globalConfig, spot)?.value;
    const folder = this.#roots.map((root) => join(root, 'agents', name)).find(isFolder);
    const file = folder === undefined ? undefined : readJsonFile(join(folder, 'config.json'), agentConfig, spot);
    const config = file?.value ?? {};
    const model = withProvider(config.model || defaults?.default_model);
    const work: Agent['work'] = { kind: 'agent', identity: name.slice(1), model };
    const system = folder && resolve(folder, config.system_file || 'system.md');
    if (!folder || !system || !isFile(system)) {
      if (BUILT_IN.test(name)) return { work: { ...work, system: literal(BUILT_IN_PROMPT) }, checks: [], shelves: [] };
      const fix = system ? `Create ${system}.` : fixForMissing(name, this.#shelves('agents', '/system.md'));
      this.#context.missingForRun(spot, 'unknown-agent', `There is no agent "${name}".`, fix);
      return { work, checks: [], shelves: [] };
    }

    const own: Shelf[] = [[join(folder, 'skills'), SKILL]];
    const shelves = [...own, ...(config.ignore_shared_skills ? [] : this.#shelves('skills', SKILL))];
    const equipped = {
      ...work,
      ...toolsOf(config, file?.spot ?? spot),
      system: literal(readMarkdown(system, spot)?.text ?? ''),
      loadableSkills: config.skills?.length ? undefined : allSkills(config, shelves, spot),
    };
    const named = (config.skills ?? []).filter((skill) => !config.exclude_skills?.includes(skill));
    const output = readJsonFile(join(folder, 'output.jsonschema'), z.record(z.string(), z.unknown()), spot);
    return {
      work: this.#withSkills(equipped, named, file?.spot.at('skills') ?? spot, shelves),
      checks: output ? [schemaCheck(output.value as JsonObject, output.spot)] : [],
      shelves: own,
    };
  }

  #withSkills(work: Agent['work'], names: string[], list: Spot, shelves: Shelf[]): Agent['work'] {
    const skills = new Map(work.skills?.map((skill) => [skill.name, skill]));
    for (const [index, name] of names.entries()) {
      const spot = list.at(index);
      const skill = readSkill(findNamed(name, shelves), spot);
      if (skill) skills.set(skill.name, skill);
      else
        this.#context.missingForRun(
          spot,
          'unknown-skill',
          `There is no skill "${name}".`,
          fixForMissing(name, shelves),
        );
    }
    return { ...work, skills: [...skills.values()] };
  }
}

/** An agent that names no skills may use any that is found. */
function allSkills({ exclude_skills: excluded = [] }: AgentConfig, shelves: Shelf[], spot: Spot): Skill[] {
  const names = new Set(shelves.flatMap(([folder]) => entriesOf(folder).map(({ name }) => name)));
  return [...names].flatMap((name) =>
    excluded.includes(name) ? [] : (readSkill(findNamed(name, shelves), spot) ?? []),
  );
}
