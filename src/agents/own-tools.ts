// The tools that a node gets from Penstock on every runner.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { glob } from 'tinyglobby';
import { z } from 'zod';
import { isWithin, realPath } from '../host/paths.ts';
import type { Skill } from '../pipe/agent.ts';
import { decodeText } from '../pipe/decode.ts';
import { isObject, tryParseJson } from '../pipe/json.ts';
import { didYouMean } from '../pipe/suggest.ts';
import type { Ending } from './job.ts';
import { type OfferedTool, offer } from './offered-tool.ts';
import type { Session } from './session.ts';
import { Denied, defineTool, type Tool } from './tool.ts';
import { bounded } from './tools/bounded.ts';

function controlTools(session: Session): Tool[] {
  async function end(ending: Ending): Promise<string> {
    session.progress.ending ??= ending;
    await session.save();
    return 'Recorded. The step is over, so stop here.';
  }
  // Models often send an object as its JSON text.
  const parsed = (value: unknown): unknown => (typeof value === 'string' ? tryParseJson(value) : value);
  return [
    defineTool({
      name: 'complete',
      description: 'Ends the step as a success. Call it once, last, with every output that was asked for.',
      input: z.object({
        outputs: z.preprocess(parsed, z.record(z.string(), z.unknown())).optional().describe('Text values by name.'),
        summary: z.string().optional().describe('What was done, in a few sentences.'),
      }),
      run: ({ outputs, summary }) => end({ outputs: isObject(outputs) ? outputs : {}, summary }),
    }),
    defineTool({
      name: 'fail',
      description: 'Ends the step as a failure, when the work cannot be done. A negative verdict is not a failure.',
      input: z.object({ error: z.string(), details: z.string().optional() }),
      run: ({ error, details }) => end({ error: details ? `${error}\n${details}` : error }),
    }),
  ];
}

function skillTool(skills: Skill[]): Tool {
  return defineTool({
    name: 'load_skill',
    description: "Gives a skill's instructions and lists its files. With `file`, gives that file of the skill instead.",
    input: z.object({ name: z.string(), file: z.string().optional().describe("Relative to the skill's folder.") }),
    async run({ name, file }) {
      const names = skills.map((skill) => skill.name);
      const { instructions, folder } = skills[names.indexOf(name)] ?? {};
      if (instructions === undefined) {
        throw new Error(`There is no skill "${name}". ${didYouMean(name, names) ?? `There are: ${names.join(', ')}.`}`);
      }
      if (file) {
        if (!folder) throw new Error(`The skill "${name}" has no files.`);
        const path = realPath(resolve(folder, file));
        if (!isWithin(realPath(folder), path)) throw new Denied(`${file} is outside the skill's folder.`);
        return bounded(decodeText(readFileSync(path)).text);
      }
      if (!folder) return instructions;
      const files = await glob('**', {
        cwd: folder,
        ignore: ['SKILL.md', '**/node_modules'],
        followSymbolicLinks: false,
      });
      return `${instructions}\n\nIts files, in ${join(folder, '/')}:\n${bounded(files.sort().join('\n')) || 'none'}`;
    },
  });
}

export async function ownTools(session: Session): Promise<OfferedTool[]> {
  const { builtins, skills, place } = session.job;
  const stores = builtins.some((group) => group !== 'control') ? await import('./builtins/index.ts') : undefined;
  const tools = [
    ...(stores?.builtinTools(builtins, place) ?? []),
    ...(builtins.includes('control') ? controlTools(session) : []),
    ...(skills.length > 0 ? [skillTool(skills)] : []),
  ];
  return tools.filter(({ name }) => !session.rules.forbids(name)).map((tool) => offer(tool, session));
}
