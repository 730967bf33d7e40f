import type { AgentWork, Tuning } from '../../pipe/agent.ts';
import { type Expr, literal } from '../../pipe/expression.ts';
import { BLOCKED } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { asText } from '../shared/template.ts';
import { unlessEmpty } from '../shared/values.ts';
import { readCommand, readPersona, readServers, readSkills } from './named-files.ts';
import { resolveReference } from './references.ts';
import type { LoopDefinition, NodeDefinition } from './schema/node.ts';
import type { Scope } from './scope.ts';
import { durationOf } from './settings.ts';
import { parseTemplate, textOf } from './templates.ts';

type Step = Pick<NodeDefinition | LoopDefinition, 'prompt' | 'command'>;
type SpotOf = (key: keyof NodeDefinition) => Spot;

export const isAgentStep = ({ prompt, command }: Step = {}): boolean => prompt !== undefined || command !== undefined;

export function promptOf(
  { prompt = '', command }: Step,
  spot: Spot,
  scope: Scope,
): Pick<AgentWork, 'prompt' | 'command'> {
  if (command === undefined) return { prompt: textOf(prompt, spot.at('prompt'), scope) };
  const file = readCommand(command, spot.at('command'), scope.context);
  return { prompt: file ? textOf(file.text, file.spot, scope) : literal(''), command };
}

/** All of an agent's work but the prompt, from the node and the pipe's defaults. */
export function agentOf(node: NodeDefinition, spot: Spot, scope: Scope): Omit<AgentWork, 'prompt'> {
  const { context, pipe } = scope;
  const agent: NodeDefinition = { ...pipe.defaults, ...node };
  const at: SpotOf = (key) => (key in node ? spot : context.root.at('defaults')).at(key);
  const texts = (key: 'paths' | 'context_files'): Expr[] | undefined =>
    agent[key]?.map((entry, index) => textOf(entry, at(key).at(index), scope));
  return {
    kind: 'agent',
    system: systemOf(agent, at, scope),
    identity: agent.identity ?? agent.persona,
    model: agent.model ?? pipe.default_model,
    runner: agent.runner,
    tuning: tuningOf(agent, at),
    tools: agent.allowed_tools,
    deniedTools: agent.denied_tools,
    builtins: agent.builtins,
    mcpServers: typeof agent.mcp === 'string' ? readServers(agent.mcp, at('mcp'), context) : agent.mcp,
    paths: texts('paths'),
    skills: readSkills(agent.skills, at('skills'), context),
    loadableSkills: readSkills(agent.loadable_skills, at('loadable_skills'), context),
    contextFiles: texts('context_files'),
    contextMemory: agent.memory,
    briefing: agent.briefing,
    feedback: agent.feedback,
    resume:
      node.continue_from === undefined ? undefined : conversationOf(node.continue_from, at('continue_from'), scope),
    persistSession: node.persist_session,
    reply: agent.reply === 'all' ? 'all' : undefined,
    requireReply: agent.require_reply,
    blockedWord: BLOCKED,
    outputFile: textOf(node.output_file, at('output_file'), scope),
    namedOutputs: node.outputs,
  };
}

function systemOf({ persona, system }: NodeDefinition, at: SpotOf, scope: Scope): Expr | undefined {
  const opening = persona === undefined ? undefined : readPersona(persona, at('persona'), scope.context);
  if (system === undefined) return opening === undefined ? undefined : literal(opening);
  return asText([opening ? `${opening}\n\n` : '', ...parseTemplate(system, at('system'), scope)]);
}

function conversationOf(id: string, spot: Spot, scope: Scope): Expr {
  const other = scope.nodes.get(id);
  if (other && (other.for_each !== undefined || !(isAgentStep(other) || isAgentStep(other.loop)))) {
    spot.error(
      'invalid-value',
      `Node "${id}" has no single conversation to go on from.`,
      'Name a prompt, command or loop node.',
    );
  }
  return resolveReference(['nodes', id, 'conversation'], false, spot, scope);
}

function tuningOf(agent: NodeDefinition, at: SpotOf): Tuning | undefined {
  const { thinking } = agent;
  return unlessEmpty<Tuning>({
    maxTurns: agent.max_turns,
    maxOutputTokens: agent.max_output_tokens,
    temperature: agent.temperature,
    effort: agent.effort,
    thinking:
      typeof thinking === 'number' ? { type: 'enabled', budgetTokens: thinking } : thinking && { type: thinking },
    fallbackModel: agent.fallback_model,
    idleTimeoutMs: durationOf(agent.idle_timeout, at('idle_timeout')),
    structured: agent.structured_output,
    sandbox: agent.sandbox,
    passThrough: agent.runner_options,
  });
}
