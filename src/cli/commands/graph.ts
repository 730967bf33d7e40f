import { type Command, Option } from 'commander';
import { loadPipe } from '../../client/launch.ts';
import { diagramOf } from '../graph/diagram.ts';
import { toMermaid } from '../graph/mermaid.ts';
import { toTerminal } from '../graph/terminal.ts';
import { note, print, printJson, send } from '../output.ts';

interface Flags {
  mermaid?: boolean;
  json?: boolean;
  format?: string;
}

export function define(command: Command): void {
  command
    .argument('<pipe>', 'a path, or a name from `penstock list`')
    .addOption(new Option('--mermaid', 'print a Mermaid flowchart').conflicts('json'))
    .option('--json', 'print the nodes and edges as JSON')
    .option('--format <format>', 'read the file in this format, whatever its shape')
    .action(graph);
}

async function graph(nameOrPath: string, { mermaid, json, format }: Flags): Promise<void> {
  const settings = { env: process.env, project: process.cwd(), onNotice: note };
  // A drawing calls no agent, so it needs no more of their files than a scripted run does.
  const pipe = await loadPipe(settings, nameOrPath, { format, scripted: true });
  const diagram = diagramOf(pipe);
  if (json) printJson({ pipe: pipe.name, description: pipe.description, ...diagram });
  else if (mermaid) print(toMermaid(diagram).text);
  else await send(toTerminal(diagram, process.stdout));
}
