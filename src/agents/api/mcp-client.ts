// Offers the tools of a node's MCP servers to the `api` runner.
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { messageOf, NodeFailure } from '../../pipe/failure.ts';
import { fieldAt, isObject, type Json, type JsonObject, toText } from '../../pipe/json.ts';
import { type McpServer, readMcpServer } from '../mcp-config.ts';
import type { OfferedTool, ToolResult } from '../offered-tool.ts';
import { bounded } from '../tools/bounded.ts';

const CALL_MS = 600_000;

function transportTo(server: McpServer, cwd: string): Transport {
  if ('command' in server) {
    return new StdioClientTransport({
      ...server,
      cwd,
      env: { ...(process.env as Record<string, string>), ...server.env },
    });
  }
  const Http = server.type === 'sse' ? SSEClientTransport : StreamableHTTPClientTransport;
  return new Http(new URL(server.url), { requestInit: { headers: server.headers } });
}

async function call(client: Client, name: string, input: unknown): Promise<ToolResult> {
  try {
    const result = await client.callTool({ name, arguments: isObject(input) ? input : {} }, undefined, {
      timeout: CALL_MS,
    });
    const parts = (result.content as Json[]).map((part) =>
      toText(fieldAt(part, ['text']) ?? fieldAt(part, ['resource', 'text']) ?? `[${fieldAt(part, ['type'])}]`),
    );
    const text = parts.join('\n') || JSON.stringify(result.structuredContent ?? {});
    return { text: bounded(text), isError: result.isError === true };
  } catch (error) {
    return { text: messageOf(error), isError: true };
  }
}

export async function connectTo(
  name: string,
  config: Json,
  workspace: string,
): Promise<{ tools: OfferedTool[]; close(): Promise<void> }> {
  const client = new Client({ name: 'penstock', version: '1' });
  const transport = transportTo(readMcpServer(name, config), workspace);
  const tools: OfferedTool[] = [];
  try {
    await client.connect(transport);
    let cursor: string | undefined;
    do {
      const page = await client.listTools({ cursor });
      cursor = page.nextCursor;
      for (const tool of page.tools) {
        tools.push({
          name: `mcp__${name}__${tool.name}`.replace(/[^\w-]/g, '_'),
          description: tool.description ?? '',
          schema: tool.inputSchema as JsonObject,
          call: (input) => call(client, tool.name, input),
        });
      }
    } while (cursor);
  } catch (error) {
    await client.close();
    throw new NodeFailure('agent', `Cannot use the MCP server "${name}": ${messageOf(error)}`);
  }
  return { tools, close: () => client.close() };
}
