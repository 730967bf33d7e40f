import type { z } from 'zod';

export interface ToolContext {
  workspace: string;
  env: Readonly<Record<string, string | undefined>>;
  /** The model's id for this call. With the step's key it makes a side effect happen once. */
  callId: string;
}

/** One of Penstock's tools. The `api` runner calls it directly, and other runners reach it over MCP. */
export interface Tool<Input extends z.ZodObject = z.ZodObject> {
  name: string;
  description: string;
  input: Input;
  /** Returns what the model reads. The message of whatever it throws reaches the model as a failed call. */
  run(input: z.output<Input>, context: ToolContext): Promise<string> | string;
}

/** Infers the type of `run`'s input from the schema. */
export const defineTool = <Input extends z.ZodObject>(tool: Tool<Input>): Tool => tool;

/** Thrown by a tool that was asked for something which its node does not allow. It is reported to the user too. */
export class Denied extends Error {}
