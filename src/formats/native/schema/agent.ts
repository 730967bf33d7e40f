import * as z from 'zod';
import { count, duration, flag, jsonMap, name, names, optional, text } from './values.ts';

/** What a node may set, and `defaults` may set for all. */
export const agentSettings = {
  model: optional(name, '"provider/model", or a bare name such as "sonnet".'),
  runner: optional(name, '"claude", "api", or a runner from the settings. Default: by model.'),
  system: optional(text, 'A system prompt. A template.'),
  persona: optional(name, 'A file personas/NAME.md, or a folder of Markdown files, that opens the system prompt.'),
  identity: optional(name, "Whose memory and inbox it uses. Default: the persona, else the node's id."),
  allowed_tools: optional(
    z.union([names, z.literal('all')]),
    'The tools that it may use. Default: reading, searching, writing and editing in the workspace.',
  ),
  denied_tools: optional(names, 'Tools that it may not use, whatever allowed_tools says.'),
  builtins: optional(z.array(z.enum(['control', 'memory', 'messages', 'board'])), "Groups of Penstock's own tools."),
  mcp: optional(z.union([jsonMap, name]), 'MCP servers by name, or the path of a JSON or YAML file of them.'),
  paths: optional(names, 'Files and folders outside the workspace that its file tools may reach. Templates.'),
  skills: optional(names, 'Skills whose instructions join the system prompt.'),
  loadable_skills: optional(names, 'Skills that it may load when it wants to.'),
  context_files: optional(names, 'Paths and globs whose content is attached to the prompt. Templates.'),
  memory: optional(names, 'Memory namespaces whose content is attached to the prompt.'),
  briefing: optional(flag, "Opens the prompt with the run's variables, shared knowledge, memories and messages."),
  feedback: optional(flag, "Whether a retry's prompt says why the attempt before failed. Default: true."),
  reply: optional(z.enum(['last', 'all']), 'Which of its messages are the output. Default: last.'),
  require_reply: optional(flag, 'Whether saying nothing is a failure.'),
  max_turns: optional(count, 'The most model turns in one attempt.'),
  max_output_tokens: optional(count, 'The longest reply.'),
  temperature: optional(z.number().min(0).max(2), "The model's sampling temperature."),
  effort: optional(z.enum(['minimal', 'low', 'medium', 'high', 'xhigh', 'max']), 'How hard the model reasons.'),
  thinking: optional(
    z.union([z.enum(['adaptive', 'enabled', 'disabled']), count]),
    'The thinking mode, or a number of tokens to think with.',
  ),
  fallback_model: optional(name, 'The model to use when the first is overloaded.'),
  idle_timeout: optional(duration, 'The longest silence from the agent.'),
  structured_output: optional(
    z.object({
      name: optional(name, "The schema's name, as the provider sees it."),
      strict: optional(flag, "Whether to use the provider's strict mode."),
      method: optional(z.enum(['response_format', 'tool']), 'Default: response_format.'),
    }),
    'How to ask the model for output that fits output_schema.',
  ),
  sandbox: optional(jsonMap, 'Claude Code\'s "sandbox" setting.'),
  runner_options: optional(jsonMap, 'Handed to the runner: hooks, agents, betas, settingSources, webSearchMode.'),
};

export const agentKeys = {
  ...agentSettings,
  continue_from: optional(name, 'The agent node whose conversation this one goes on from.'),
  persist_session: optional(flag, "Whether it goes on with its own conversation from the project's last run."),
  output_file: optional(name, "A file that the agent must write, whose content is the node's output. A template."),
  outputs: optional(names, 'Named values that the agent is asked for. They become vars.NAME.'),
};
