// How any tool is shown to a model, and called.
import { z } from 'zod';
import { messageOf } from '../pipe/failure.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { Session } from './session.ts';
import { Denied, type Tool } from './tool.ts';

export interface ToolResult {
  text: string;
  isError?: boolean;
}

/** A tool as a model sees it, whether it is ours or an MCP server's. */
export interface OfferedTool {
  name: string;
  description: string;
  schema: JsonObject;
  call(input: unknown, callId: string): Promise<ToolResult>;
}

export function offer(tool: Tool, session: Session): OfferedTool {
  const { name, description } = tool;
  const { $schema, ...schema } = z.toJSONSchema(tool.input, { io: 'input', unrepresentable: 'any' });
  async function call(input: unknown, callId: string): Promise<ToolResult> {
    const { data, error } = tool.input.safeParse(input);
    if (!data) return { text: `The input does not fit.\n${z.prettifyError(error)}`, isError: true };
    try {
      return { text: await tool.run(data, { workspace: session.job.workspace, env: process.env, callId }) };
    } catch (thrown) {
      if (thrown instanceof Denied) session.log({ type: 'denied', id: callId, tool: name, reason: thrown.message });
      return { text: messageOf(thrown), isError: true };
    }
  }
  return { name, description, schema: schema as JsonObject, call };
}
