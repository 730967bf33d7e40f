// One step's conversation: its model, its tools and how it hands over its outputs.
import type { AgentWork } from '../../pipe/agent.ts';
import { literal, ref } from '../../pipe/expression.ts';
import type { Node } from '../../pipe/model.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import { schemaCheck, warnIfMissing } from '../shared/checks.ts';
import type { Spot } from '../shared/spot.ts';
import type { Persona } from './persona.ts';
import type { Pipeline, Step } from './schema.ts';
import { parsePrompt, variableOf } from './template.ts';

const FALLBACK = { model: 'openrouter/moonshotai/kimi-k2.5', maxTurns: 999, maxOutputTokens: 32_768, temperature: 0.7 };
const PROVIDER =
  /^(anthropic|openai|openrouter|google|xai|groq|mistral|cerebras|zai|minimax|opencode|ollama|custom-[^/]+)\//;

const TOOLS = ['read', 'write', 'edit', 'bash', 'grep', 'find', 'ls', 'web_search'];
/** On offer whatever a list says. */
const BUILT_IN = new Set(
  `complete fail remember recall share_knowledge message_agent create_task create_subtask add_dependency
   get_ready_tasks claim_task transition_task`.split(/\s+/),
);

/** A declared agent, with all that its steps share. */
export interface Actor extends Persona {
  /** From the agent's entry, unlike the persona's, which ranks below `defaults`. */
  ownModel?: string;
  tools?: string[];
}

export function toolsOf(names: string[] | undefined, list: Spot): string[] | undefined {
  return names?.flatMap((written, index) => {
    const name = written === 'research' ? 'web_search' : written;
    if (TOOLS.includes(name)) return [name];
    if (BUILT_IN.has(name)) return [];
    const fix = didYouMean(name, [...TOOLS, ...BUILT_IN]) ?? `Remove it, or use one of: ${TOOLS.join(', ')}.`;
    return list.at(index).warn('unknown-tool', `There is no tool "${name}", so it is left out.`, fix) ?? [];
  });
}

export function conversationOf(
  step: Step,
  spot: Spot,
  actor: Actor,
  defaults: Pipeline['defaults'],
): Pick<Node, 'work' | 'checks'> {
  const { text, printed } = parsePrompt(step.input, spot.at('input'));
  const model = step.model ?? actor.ownModel ?? defaults.model ?? actor.model ?? FALLBACK.model;
  const setting = (key: 'maxTurns' | 'maxOutputTokens' | 'temperature'): number =>
    step[key] ?? defaults[key] ?? FALLBACK[key];
  const work: AgentWork = {
    kind: 'agent',
    prompt: text,
    system: literal(actor.system),
    identity: step.agent,
    model: PROVIDER.test(model) ? model : `openrouter/${model}`,
    namedOutputs: step.outputs,
  };
  const checks = printed.map((name) => warnIfMissing(variableOf(name), `{{${name}}}`));
  if (!step.outputSchema) {
    const writesFiles = step.outputs.length > 0 || Object.keys(step.onResult).length > 0;
    const tools = actor.tools ? [...new Set([...actor.tools, ...(writesFiles ? ['write'] : [])])] : 'all';
    return {
      work: {
        ...work,
        tools,
        builtins: ['control', 'memory', 'messages', 'board'],
        briefing: true,
        paths: [ref('run', 'progress_file')],
        tuning: { maxTurns: setting('maxTurns') },
      },
      checks,
    };
  }

  const { name, strict, schema } = step.outputSchema;
  const fits = schemaCheck(schema, spot.at('outputSchema', 'schema'));
  const structured = { name, strict, method: step.outputMethod === 'tool_use' ? 'tool' : 'response_format' } as const;
  const tuning = { maxOutputTokens: setting('maxOutputTokens'), temperature: setting('temperature'), structured };
  return {
    work: { ...work, tools: [], tuning },
    checks: [fits, ...checks],
  };
}
