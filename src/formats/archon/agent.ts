// One call of an agent: a prompt or command node, or a turn of a loop.
import type { AgentWork, Tuning } from '../../pipe/agent.ts';
import { call, type Expr, ref, text } from '../../pipe/expression.ts';
import { type JsonObject, own } from '../../pipe/json.ts';
import type { Check, Node } from '../../pipe/model.ts';
import { EMPTY } from '../shared/expressions.ts';
import { schemaProblem } from '../shared/json-schema.ts';
import type { Spot } from '../shared/spot.ts';
import { asText } from '../shared/template.ts';
import { unlessEmpty } from '../shared/values.ts';
import { keysFilled } from './checks.ts';
import { type Choice, choiceOf, originsOf, runnerOf } from './models.ts';
import { readCommand, readServers, readSkills } from './named-files.ts';
import { agentRetryOf } from './retry.ts';
import type { ArchonNode, Workflow } from './schema.ts';
import type { Member, Scope } from './scope.ts';
import { CONTEXT, namesContext, parseTemplate, textOf } from './templates.ts';

const IDLE_TIMEOUT_MS = 1_800_000;

type Prompt = Pick<AgentWork, 'prompt' | 'command'>;

/** The `prompt` or `command` that stands at `spot`. */
export function promptOf(
  { prompt = '', command = '' }: Pick<ArchonNode, 'prompt' | 'command'>,
  spot: Spot,
  scope: Scope,
): Prompt {
  if (keysFilled(spot, ['command']).length === 0)
    return { prompt: withContext(prompt, spot.at('prompt'), scope, 'error') };
  const file = readCommand(command.trim(), spot.at('command'), scope);
  return { prompt: file ? withContext(file.text, file.spot, scope, 'warn') : EMPTY, command: command.trim() };
}

function withContext(source: string, spot: Spot, scope: Scope, unknownNodes: 'error' | 'warn'): Expr {
  const prompt = asText(parseTemplate(source, spot, scope, { unknownNodes }));
  const context = ref('inputs', CONTEXT);
  return namesContext(source) ? prompt : text(prompt, call('if', context, text('\n\n---\n\n', context), EMPTY));
}

export function agentOf(member: Member, turn: Prompt & Partial<AgentWork>, scope: Scope): Omit<Node, 'id'> {
  const { node, spot } = member;
  const choice = choiceOf(member, scope);
  const isStructured = node.output_format !== undefined;
  const work: AgentWork = {
    kind: 'agent',
    ...turn,
    ...runnerOf(choice),
    system: node.systemPrompt === undefined ? undefined : textOf(node.systemPrompt, spot.at('systemPrompt'), scope),
    tuning: tuningOf(member, choice, scope),
    tools: node.allowed_tools ?? 'all',
    deniedTools: node.denied_tools,
    mcpServers: node.mcp === undefined ? undefined : readServers(node.mcp, spot.at('mcp'), scope),
    paths: [ref('run', 'artifacts'), ref('run', 'state')],
    skills: readSkills(node.skills, spot.at('skills'), scope),
    reply: isStructured ? undefined : 'all',
    requireReply: !isStructured,
  };
  return {
    work,
    retry: agentRetryOf(node, choice.provider),
    checks: node.output_format && [schemaCheckOf(node.output_format, spot.at('output_format'))],
    budget: node.maxBudgetUsd === undefined ? undefined : { usd: node.maxBudgetUsd },
  };
}

function schemaCheckOf(schema: JsonObject, spot: Spot): Check {
  const problem = schemaProblem(schema);
  if (!problem) return { kind: 'schema', schema };
  const message = `This is not a JSON Schema (${problem.message}), so any JSON object passes.`;
  spot.at(...problem.path).warn('invalid-schema', message, 'Mend the schema.');
  return { kind: 'schema', schema: { type: 'object' } };
}

function tuningOf({ node, spot, origin }: Member, choice: Choice, { config }: Scope): Tuning {
  const workflows = originsOf(origin).map(({ workflow }) => workflow);
  const inherited = <Key extends keyof Workflow>(key: Key): Workflow[Key] | undefined =>
    workflows.find((workflow) => workflow[key] !== undefined)?.[key];
  const usual = own(config.assistants, choice.provider);
  const thinking = node.thinking ?? inherited('thinking');
  if (/\$([A-Z_]{7}|[\w-]+\.output)/.test(JSON.stringify(node.agents ?? {}))) {
    spot
      .at('agents')
      .key.warn(
        'unsupported',
        "Nothing is substituted in a sub-agent's texts.",
        "Put the values in the node's prompt.",
      );
  }
  const passThrough = unlessEmpty({
    hooks: node.hooks,
    agents: node.agents,
    betas: node.betas ?? inherited('betas'),
    settingSources: node.settingSources ?? usual?.settingSources,
    webSearchMode: choice.provider === 'codex' ? (inherited('webSearchMode') ?? usual?.webSearchMode) : undefined,
  });
  return {
    effort: node.effort ?? inherited('effort') ?? inherited('modelReasoningEffort') ?? choice.effort,
    thinking: typeof thinking === 'string' ? { type: thinking } : thinking,
    fallbackModel: node.fallbackModel ?? inherited('fallbackModel'),
    idleTimeoutMs: node.idle_timeout ?? IDLE_TIMEOUT_MS,
    sandbox: node.sandbox ?? inherited('sandbox'),
    passThrough: passThrough as JsonObject | undefined,
  };
}
