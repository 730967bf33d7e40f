import { type AgentPreview, previewRun } from '../client/preview.ts';
import type { StartOptions } from '../client.ts';
import { Refusal } from '../host/refusal.ts';
import { type Box, boxesIn, diagramOf } from './graph/diagram.ts';
import { clip } from './graph/mermaid.ts';
import { toTerminal } from './graph/terminal.ts';
import { note, print, printJson, send } from './output.ts';
import { plainLine } from './plain.ts';

const LONGEST_INPUT = 100;

/** Shows the plan even where a run would be refused for its agents, and then refuses as that would. */
export async function dryRun(nameOrPath: string, options: StartOptions, json?: boolean): Promise<void> {
  const settings = { env: process.env, project: process.cwd(), onNotice: note };
  const { pipe, ...preview } = await previewRun(settings, nameOrPath, options);
  const { inputs, scripted, agents, skipped, warnings, problems } = preview;
  const diagram = diagramOf(pipe);
  const workspace = pipe.workspace?.kind ?? 'here';
  const boxes = boxesIn(diagram).filter(({ name }) => name !== '');

  const agentLine = ({ runner, model = "its program's choice", tools }: AgentPreview): string =>
    scripted ? 'scripted replies' : `runner ${runner} · model ${model} · tools ${tools.join(', ') || 'none'}`;
  const details = ({ name }: Box): string[] => [
    ...(skipped.includes(name) ? ['skipped with these inputs'] : []),
    ...agents.filter(({ node }) => node === name).map(agentLine),
  ];

  if (json) printJson({ pipe: pipe.name, workspace, order: boxes.map(({ name }) => name), ...preview, ...diagram });
  else {
    print(`Pipe: ${plainLine(pipe.name)}\nWorkspace: ${workspace}`);
    for (const [name, value] of Object.entries(inputs)) {
      print(`Input ${plainLine(name)}: ${clip(JSON.stringify(value), LONGEST_INPUT)}`);
    }
    await send(`\n${toTerminal(diagram, process.stdout, details)}\n`);
    for (const agent of agents.filter(({ node }) => !boxes.some(({ name }) => name === node))) {
      print(plainLine(`Action ${agent.node}: ${agentLine(agent)}`));
    }
    for (const warning of warnings) note(`Warning: ${warning}`);
  }
  if (problems.length > 0) throw new Refusal(`This run would be refused:\n${problems.join('\n')}`);
  note('This was a dry run. Nothing was started.');
}
