import type { Expr } from './expression.ts';
import type { JsonObject } from './json.ts';

/** One conversation with an agent. A `schema` check on its node also asks the model for structured output. */
export interface AgentWork {
  kind: 'agent';
  prompt: Expr;
  /** The name of the command file that the prompt came from. */
  command?: string;
  /** A persona or other system prompt. */
  system?: Expr;
  /** Whose memory and inbox it uses. Default: the node's id. */
  identity?: string;

  /** `provider/model`, or a bare name such as `sonnet`. */
  model?: string;
  /** `claude`, `api`, or the name of a `command` runner in the settings, such as `codex`. Default: by model. */
  runner?: string;
  tuning?: Tuning;

  /**
   * Penstock's names (`read`, `web_search`) or Claude Code's (`Read`, `Bash(npm test:*)`).
   * Default: reading, searching, writing and editing in the workspace.
   */
  tools?: string[] | 'all';
  deniedTools?: string[];
  /** Groups of Penstock's own tools, on offer whatever `tools` says. */
  builtins?: Builtin[];
  /** MCP servers by name, in the shape of Claude Code's `mcpServers`. */
  mcpServers?: JsonObject;
  /** Files and folders outside the workspace that its file tools may reach. */
  paths?: Expr[];

  /** Their instructions join the system prompt. */
  skills?: Skill[];
  /** Skills that it may load when it wants to. */
  loadableSkills?: Skill[];
  /** Paths and globs, relative to the workspace, whose content is attached to the prompt. */
  contextFiles?: Expr[];
  /** Memory namespaces whose content is attached to the prompt. */
  contextMemory?: string[];
  /** Whether the prompt opens with the run's variables, shared knowledge, recalled memories and unread messages. */
  briefing?: boolean;
  /** Whether a retry's prompt says why the attempt before failed. Default: true. */
  feedback?: boolean;
  /** A `conversation` to branch from. Null starts a new one. */
  resume?: Expr;
  /** Whether it goes on from where this node last ended in any run of the project. That comes before `resume`. */
  persistSession?: boolean;

  /** Its output is the last message (default), or all of its messages with a newline between them. */
  reply?: 'all';
  /** Whether saying nothing is a failure. */
  requireReply?: boolean;
  /** A word that, alone on a line, fails the node as `blocked`. */
  blockedWord?: string;
  /** The agent must write this file, whose content is then the node's output. Relative to the workspace. */
  outputFile?: Expr;
  /**
   * Asks for named outputs, which become variables. They are taken from the `complete` tool, from structured output,
   * from `KEY: value` lines, or from files named after them that this attempt wrote.
   */
  namedOutputs?: string[];
}

/** `control` is `complete` and `fail`. */
export type Builtin = 'control' | 'memory' | 'messages' | 'board';

export interface Skill {
  name: string;
  description?: string;
  instructions: string;
  /** Holds the skill's other files. */
  folder?: string;
}

/** A runner warns about a setting that it cannot honour, and refuses a restriction that it cannot enforce. */
export interface Tuning {
  maxTurns?: number;
  maxOutputTokens?: number;
  temperature?: number;
  effort?: 'minimal' | 'low' | 'medium' | 'high' | 'xhigh' | 'max';
  thinking?: { type: 'adaptive' | 'enabled' | 'disabled'; budgetTokens?: number };
  fallbackModel?: string;
  /** The longest silence from the agent. */
  idleTimeoutMs?: number;
  /** How to ask for structured output. Default: the provider's JSON Schema mode. */
  structured?: { name?: string; strict?: boolean; method?: 'response_format' | 'tool' };
  /** A restriction, in the shape of Claude Code's `sandbox` setting. */
  sandbox?: JsonObject;
  /** Handed to the runner: `hooks`, `agents`, `betas`, `settingSources`, `webSearchMode`. */
  passThrough?: JsonObject;
}
