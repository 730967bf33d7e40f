// What an agent is told: the node's own words, and what Penstock puts around them.
import { readFileSync, statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { BuiltinContext } from '../../agents/builtins/index.ts';
import { agentLogFiles } from '../../host/agent-log.ts';
import { writeDurably } from '../../host/files.ts';
import type { AgentWork, Builtin } from '../../pipe/agent.ts';
import { decodeText } from '../../pipe/decode.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import type { JsonObject } from '../../pipe/json.ts';
import { formatBytes } from '../../pipe/limits.ts';
import { type Attempt, stepKeyOf } from '../attempt.ts';
import { sizeOf } from '../outputs.ts';
import { textIn, varsIn } from '../scope.ts';
import { outputFileOf } from './agent-files.ts';
import { frozen } from './agent-skills.ts';

/** About a million tokens, which no model takes. */
const MOST_CONTEXT_BYTES = 4 * 1024 * 1024;

const paragraphs = (parts: (string | false | undefined)[]): string => parts.filter(Boolean).join('\n\n');

/** With an output file, the node's schema is about that file and not about the reply. */
export const schemaOf = ({ placed }: Attempt, work: AgentWork): JsonObject | undefined =>
  work.outputFile ? undefined : placed.node.checks?.find((check) => check.kind === 'schema')?.schema;

/** A structured answer is itself the end of the step. */
export const builtinsOf = (attempt: Attempt, work: AgentWork): Builtin[] =>
  (work.builtins ?? []).filter((group) => group !== 'control' || !schemaOf(attempt, work));

export function placeOf(attempt: Attempt, work: AgentWork): BuiltinContext {
  const { state, folder, record } = attempt.run;
  return {
    statePath: state.path,
    project: record.project,
    runFolder: folder.path,
    run: record.run,
    identity: work.identity ?? attempt.placed.node.id,
    stepKey: stepKeyOf(attempt),
  };
}

export async function writePrompt(folder: string, prompt: string, system: string): Promise<void> {
  const files = agentLogFiles(folder);
  await Promise.all([writeDurably(files.prompt, prompt), writeDurably(files.system, system)]);
}

function howToDeliver(attempt: Attempt, work: AgentWork): string | undefined {
  const schema = attempt.placed.node.checks?.find((check) => check.kind === 'schema')?.schema;
  const fitting = schema && `one JSON value that fits this JSON Schema, and nothing else:\n${JSON.stringify(schema)}`;
  const file = outputFileOf(attempt, work);
  if (fitting && !file) return `Your final answer must be ${fitting}`;
  const names = work.namedOutputs ?? [];
  const control = builtinsOf(attempt, work).includes('control');
  return paragraphs([
    file && `Write your result to the file ${file}.${fitting ? ` It must hold ${fitting}` : ''}`,
    control && 'End the step by calling the tool `complete`, or `fail` if the work cannot be done.',
    control && names.length > 0 && `Give \`complete\` these outputs, each as text: ${names.join(', ')}.`,
    !control &&
      names.length > 0 &&
      'End your answer with these outputs, each at the start of a line. Indent further lines of a value by two spaces.\n' +
        names.map((name) => `${name.toUpperCase()}: value`).join('\n'),
  ]);
}

export function systemFor(attempt: Attempt, work: AgentWork): string {
  const { scope, run, workspace } = attempt;
  const skills = (work.skills ?? []).map((skill) => frozen(run.folder, skill));
  const loadable = (work.loadableSkills ?? [])
    .filter(({ name }) => !skills.some((skill) => skill.name === name))
    .map(({ name, description }) => `- ${name}${description ? `: ${description}` : ''}`);
  const hasTools = work.tools === undefined || work.tools.length > 0;
  return paragraphs([
    work.system && textIn(scope, work.system),
    hasTools &&
      `You are one step of an unattended pipeline, so nobody can answer questions. The workspace is ${workspace}.`,
    ...skills.map(({ name, instructions, folder }) =>
      paragraphs([`# Skill: ${name}`, instructions, folder && `This skill's files are in ${folder}.`]),
    ),
    loadable.length > 0 &&
      `When you need one of these skills, get it with the tool \`load_skill\`:\n${loadable.join('\n')}`,
    howToDeliver(attempt, work),
  ]);
}

async function attachments({ scope, workspace }: Attempt, work: AgentWork, warnings: string[]): Promise<string[]> {
  if (!work.contextFiles?.length) return [];
  const { glob, isDynamicPattern } = await import('tinyglobby');
  const found = new Set<string>();
  for (const entry of work.contextFiles.map((expr) => textIn(scope, expr)).filter(Boolean)) {
    const path = resolve(workspace, entry);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats && !isDynamicPattern(entry)) throw new NodeFailure('host', `The context file ${entry} does not exist.`);
    const files = stats?.isFile()
      ? [path]
      : await glob(stats ? '**' : entry, { cwd: stats ? path : workspace, absolute: true });
    if (files.length === 0) warnings.push(`No context file matches ${entry}.`);
    for (const file of files) found.add(file);
  }
  const bytes = [...found].reduce((sum, file) => sum + sizeOf(file), 0);
  if (bytes > MOST_CONTEXT_BYTES) {
    const sizes = `${formatBytes(bytes)}, over the limit of ${formatBytes(MOST_CONTEXT_BYTES)}`;
    throw new NodeFailure('limit', `The context files take ${sizes}. Name fewer, and let the agent read the rest.`);
  }
  return [...found].sort().flatMap((file) => {
    const name = relative(workspace, file);
    const { text, warning } = decodeText(readFileSync(file));
    const isBinary = text.includes('\0');
    if (isBinary || warning)
      warnings.push(`Context file ${name}: ${isBinary ? 'It is not text, so it is left out.' : warning}`);
    return isBinary ? [] : `<file path=${JSON.stringify(name)}>\n${text.replace(/\r?\n$/, '')}\n</file>`;
  });
}

export async function promptFor(attempt: Attempt, work: AgentWork): Promise<{ prompt: string; warnings: string[] }> {
  const { scope } = attempt;
  const feedback = work.feedback !== false && attempt.feedback;
  const own = textIn(scope, work.prompt);
  const place = placeOf(attempt, work);
  const builtins =
    work.briefing || work.contextMemory?.length ? await import('../../agents/builtins/index.ts') : undefined;
  const { text: memory, warnings = [] } =
    (work.contextMemory && (await builtins?.memoryContext(place, work.contextMemory))) ?? {};
  const prompt = paragraphs([
    work.briefing && (await builtins?.briefing(place, { vars: varsIn(scope), prompt: own })),
    memory,
    ...(await attachments(attempt, work, warnings)),
    own,
    feedback && !own.includes(feedback) && `The previous attempt failed. Put this right:\n${feedback}`,
  ]);
  return { prompt, warnings };
}
