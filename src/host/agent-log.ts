// What an agent's attempt keeps in its folder for people to read.
import { join } from 'node:path';
import type { Json } from '../pipe/json.ts';
import { readJsonLines, readText } from './files.ts';
import { mask, maskValue, shownFile } from './secrets.ts';

export type AgentEventBody =
  /** One for each start of the agent's process. */
  | { type: 'start'; runner: string; model?: string }
  | { type: 'text'; text: string }
  | { type: 'tool_call'; id: string; tool: string; input: Json }
  | { type: 'tool_result'; id: string; text: string; isError?: boolean }
  /** The call's result is there as well. */
  | { type: 'denied'; id: string; tool: string; reason: string }
  | { type: 'warning'; message: string };

/** A line of `events.jsonl`. Readers pass over types that they do not know. */
export type AgentEvent = AgentEventBody & { at: number };

export const agentLogFiles = (attemptFolder: string): Record<'prompt' | 'system' | 'events', string> => ({
  prompt: join(attemptFolder, 'prompt.txt'),
  system: join(attemptFolder, 'system.txt'),
  events: join(attemptFolder, 'events.jsonl'),
});

export interface AgentLog {
  prompt: string;
  system: string;
  events: AgentEvent[];
}

/**
 * Masked, given `secretsOfRun`. Undefined if the attempt was not an agent's.
 * An attempt's folder is the parent of a `JournalEntry`'s.
 */
export function readAgentLog(attemptFolder: string, secrets: readonly string[]): AgentLog | undefined {
  const files = agentLogFiles(attemptFolder);
  const prompt = readText(shownFile(files.prompt));
  if (prompt === undefined) return undefined;
  return {
    prompt: mask(prompt, secrets),
    system: mask(readText(shownFile(files.system)) ?? '', secrets),
    events: maskValue(readJsonLines<AgentEvent>(shownFile(files.events)), secrets),
  };
}
