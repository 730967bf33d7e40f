import { z } from 'zod';
import { NodeFailure } from '../pipe/failure.ts';
import type { Json } from '../pipe/json.ts';

/** `${NAME}` and `${NAME:-default}` come from the environment, as in Claude Code. */
const text = z
  .union([z.string(), z.number(), z.boolean()])
  .transform((value) =>
    String(value).replace(/\$\{(\w+)(?::-([^}]*))?\}/g, (_, name: string, usual = '') => process.env[name] || usual),
  );

const server = z.union([
  z.object({ command: text, args: z.array(text).default([]), env: z.record(z.string(), text).default({}) }),
  z.object({ type: z.string().optional(), url: text.pipe(z.url()), headers: z.record(z.string(), text).default({}) }),
]);

export type McpServer = z.output<typeof server>;

export function readMcpServer(name: string, config: Json): McpServer {
  const { data } = server.safeParse(config);
  if (data) return data;
  throw new NodeFailure('host', `The MCP server "${name}" needs a "command" with a list of "args", or a "url".`);
}
