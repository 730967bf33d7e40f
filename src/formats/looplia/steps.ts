// One step of the file: what it must have, what it refers to, and the agent that does it.
import { isAbsolute } from 'node:path';
import type { AgentWork } from '../../pipe/agent.ts';
import type { Node } from '../../pipe/model.ts';
import type { Place } from '../shared/format.ts';
import { type GraphEntry, mentions } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { checksOf, warnOfUnknownCriteria } from './criteria.ts';
import { remapped } from './models.ts';
import { promptOf } from './prompt.ts';
import type { Step } from './schema.ts';
import { type InstalledSkill, inputlessSkills } from './skills.ts';
import type { Substituted, Variables } from './variables.ts';

const FILE_TOOLS = ['read', 'grep', 'find', 'ls', 'write', 'edit'];
const WEB_TOOLS = ['web_search', 'web_fetch'];
const ATTEMPTS = 3;

export interface ReadStep extends GraphEntry {
  step: Step;
  mission: Substituted;
  inputs: Substituted[];
  output: Substituted;
}

const pathsIn = ({ input = [] }: Step): string[] => [input].flat().filter((path) => path.trim() !== '');

export function readStep(step: Step, spot: Spot, variables: Variables, place: Place): ReadStep {
  checkStep(step, spot, place);
  const mission = variables.substitute(step.mission?.trim() ?? '', spot.at('mission'), 'prose');
  const output = variables.substitute(step.output?.trim() ?? '', spot.at('output'), 'path');
  const inputs = pathsIn(step).map((path, index) =>
    variables.input(path.trim(), Array.isArray(step.input) ? spot.at('input', index) : spot.at('input')),
  );
  // A mission may speak of its own output without waiting for it.
  const inMission = mission.steps.filter(({ id }) => id !== step.id);
  const referred = [...inputs.flatMap(({ steps }) => steps), ...output.steps, ...inMission];
  const dependencies = [...mentions(step.needs, spot.at('needs')), ...referred];
  return { id: step.id ?? '', spot, dependencies, step, mission, inputs, output };
}

function checkStep(step: Step, spot: Spot, place: Place): void {
  const { id = '', skill = '' } = step;
  // A value of the wrong type has been reported already.
  const lacks = (key: 'id' | 'skill' | 'mission' | 'output'): boolean =>
    !step[key]?.trim() && (step[key] !== undefined || (spot.at(key).value ?? null) === null);
  if (lacks('id')) spot.error('missing-key', 'A step has no id.', 'Add one, such as "id: summary".');
  else if (/[/#~:[\]\p{Cc}]/u.test(id)) {
    spot.at('id').error('invalid-node-id', `"${id}" cannot be a step's id.`, 'Use letters, digits, "_" and "-".');
  }
  const isRetired = step.run !== undefined;
  if (isRetired) {
    const message = `Step '${id}' uses deprecated 'run:' syntax. Migrate to 'skill:' + 'mission:'`;
    spot.at('run').key.error('deprecated-run', message, 'Name a skill, and say in a mission what it is to do.');
  }
  for (const key of (isRetired ? (['output'] as const) : (['skill', 'mission', 'output'] as const)).filter(lacks)) {
    spot.error('missing-key', `Step '${id}' missing required '${key}' field`, `Add "${key}".`);
  }
  const inputless = inputlessSkills(place);
  if (Array.isArray(step.input) && step.input.length === 0) {
    spot
      .at('input')
      .error('invalid-value', `Step '${id}' has an empty 'input' list.`, 'Name a file, or remove the key.');
  } else if (skill && pathsIn(step).length === 0 && !inputless.includes(skill)) {
    const message = `Step '${id}' missing required 'input' field. Only these skills need none: ${inputless.join(', ')}.`;
    spot.error('missing-key', message, 'Add "input", or name the skill in PENSTOCK_INPUTLESS_SKILLS.');
  }
  if (step.validate) warnOfUnknownCriteria(step.validate, spot.at('validate'));
}

export interface Surroundings {
  place: Place;
  skills: Map<string, InstalledSkill>;
  defaultModel: string;
}

export function nodeOf({ id, step, mission, inputs, output }: ReadStep, around: Surroundings): Node {
  const { place, skills, defaultModel } = around;
  const { skill = '', validate: criteria } = step;
  const own = skills.get(skill.normalize());
  const isJson = Object.keys(criteria ?? {}).length > 0 || /\.json\s*$/i.test(step.output ?? '');
  const web = inputlessSkills(place).includes(skill) ? WEB_TOOLS : [];
  const outsideHome = [...inputs, output].map(({ value }) => value).filter(leavesHome);
  const work: AgentWork = {
    kind: 'agent',
    prompt: promptOf({ id, skill, mission: mission.value, inputs, output: output.value, isJson, criteria }),
    model: remapped(step.model || own?.model || defaultModel, place),
    tools: [...new Set([...FILE_TOOLS, ...web, ...(own?.tools ?? [])])],
    paths: outsideHome.length > 0 ? outsideHome : undefined,
    skills: own && [own.skill],
    loadableSkills: [...skills.values()].filter((other) => other !== own).map((other) => other.skill),
    outputFile: output.value,
  };
  return {
    id,
    work,
    retry: { attempts: ATTEMPTS },
    outputFormat: isJson ? 'json' : undefined,
    checks: criteria && checksOf(criteria),
  };
}

function leavesHome(path: Substituted['value']): boolean {
  const start = 'call' in path ? path.args[0] : path;
  const written = start && 'literal' in start ? String(start.literal) : '';
  return isAbsolute(written) || written.startsWith('../');
}
