// An agent's `config.json`. ayo's manual and its releases spell the same settings differently, so both are read.
import * as z from 'zod';
import type { AgentWork, Builtin } from '../../pipe/agent.ts';
import { own } from '../../pipe/json.ts';
import { readDocument } from '../shared/files.ts';
import { isFile } from '../shared/paths.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';

const names = z.array(z.string()).optional();

export const agentConfig = z.object({
  model: z.string().optional(),
  system_file: z.string().optional(),
  tools: names,
  allowed_tools: names,
  trust: z.string().optional(),
  trust_level: z.string().optional(),
  skills: names,
  exclude_skills: names,
  ignore_shared_skills: z.boolean().optional(),
  memory: z.union([z.boolean(), z.object({ enabled: z.boolean().optional() })]).optional(),
});

export const globalConfig = z.object({ default_model: z.string().optional() });

export type AgentConfig = z.infer<typeof agentConfig>;

/** Undefined where there is no such file, or it cannot be read. Problems are reported in that file. */
export function readJsonFile<T>(path: string, schema: z.ZodType<T>, from: Spot): { value: T; spot: Spot } | undefined {
  const spot = isFile(path) ? readDocument(path, from) : undefined;
  const value = spot && checkShape(schema, spot, { unknownKeys: 'ignore' });
  return spot && value !== undefined ? { value, spot } : undefined;
}

const TOOLS: Record<string, string[]> = {
  bash: ['bash'],
  file: ['read', 'write', 'edit', 'grep', 'find', 'ls'],
  search: ['web_search'],
};
const BUILTINS: Record<string, Builtin> = { memory: 'memory', ticket: 'board' };

export function toolsOf(config: AgentConfig, spot: Spot): Pick<AgentWork, 'tools' | 'builtins'> {
  const key = config.allowed_tools ? 'allowed_tools' : 'tools';
  const listed = config[key] ?? [];
  // Every tool that is not a builtin reaches files or the network.
  const isConfined = (config.trust ?? config.trust_level) === 'minimal';
  for (const [index, name] of listed.entries()) {
    const at = spot.at(key, index);
    if (!own(TOOLS, name) && !own(BUILTINS, name)) {
      const fix = `Penstock has: ${Object.keys({ ...TOOLS, ...BUILTINS }).join(', ')}.`;
      at.warn('unknown-tool', `There is no tool "${name}", so it is left out.`, fix);
    } else if (isConfined && own(TOOLS, name)) {
      at.warn('unknown-tool', `With minimal trust, "${name}" is left out.`, 'Remove it, or raise the trust.');
    }
  }
  const remembers = typeof config.memory === 'object' ? config.memory.enabled : config.memory;
  return {
    tools: isConfined ? [] : [...new Set(listed.flatMap((name) => own(TOOLS, name) ?? []))],
    builtins: [...new Set([...listed, ...(remembers ? ['memory'] : [])].flatMap((name) => own(BUILTINS, name) ?? []))],
  };
}

/** ayo's model names carry no provider, and for Penstock a bare name means Anthropic. */
export function withProvider(model: string | undefined): string | undefined {
  if (!model || model.includes('/')) return model || undefined;
  if (/^(gpt-|o\d)/.test(model)) return `openai/${model}`;
  return model.startsWith('gemini-') ? `google/${model}` : model;
}
