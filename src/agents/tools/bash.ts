import { z } from 'zod';
import { endChild, exitOf, startChild } from '../children.ts';
import { defineTool, type Tool } from '../tool.ts';
import type { ToolRules } from '../tool-rules.ts';
import { bounded, MOST_CHARACTERS } from './bounded.ts';
import { checkCommand } from './command-access.ts';

const USUAL_SECONDS = 600;
const MOST_SECONDS = 86_400;

export function bashTool(rules: ToolRules): Tool {
  const patterns = rules.allowedPatterns('bash');
  return defineTool({
    name: 'bash',
    description:
      'Runs a command with bash in the workspace, and gives its stdout and stderr. Each call is a new shell.' +
      (patterns ? ` Only plain commands that fit one of these are allowed: ${patterns.join(', ')}.` : ''),
    input: z.object({
      command: z.string(),
      timeout: z.number().positive().optional().describe(`In seconds. Default: ${USUAL_SECONDS}.`),
    }),
    async run({ command, timeout = USUAL_SECONDS }, { workspace, env }) {
      checkCommand(command, rules);
      // With a socket for stdin, bash takes itself for a remote shell and would read the user's .bashrc.
      const child = startChild(['bash', '--norc', '-c', command], workspace, env);
      let output = '';
      let dropped = 0;
      for (const stream of [child.stdout, child.stderr]) {
        stream?.setEncoding('utf8').on('data', (piece: string) => {
          output += piece;
          const excess = output.length - MOST_CHARACTERS;
          if (excess <= 0) return;
          dropped += excess;
          output = output.slice(0, MOST_CHARACTERS / 2) + output.slice(-MOST_CHARACTERS / 2);
        });
      }
      let stopping: Promise<void> | undefined;
      const timer = setTimeout(() => {
        stopping = endChild(child);
      }, Math.min(timeout, MOST_SECONDS) * 1000);
      const exit = await exitOf(child).finally(() => clearTimeout(timer));
      await stopping;
      const text = bounded(output, dropped);
      if (exit === 0 && !stopping) return text || '(no output)';
      throw new Error(`${stopping ? `It timed out after ${timeout} s` : `Exit status ${exit}`}.\n${text}`);
    },
  });
}
