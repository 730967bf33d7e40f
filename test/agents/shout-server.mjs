// An MCP server with one tool.
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { z } from 'zod';

const server = new McpServer({ name: 'loud', version: '1' });
server.registerTool('shout', { description: 'Shouts.', inputSchema: { text: z.string() } }, ({ text }) => ({
  content: [{ type: 'text', text: text.toUpperCase() + process.env.ENDING }],
}));
await server.connect(new StdioServerTransport());
