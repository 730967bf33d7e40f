import type { Command } from 'commander';
import { temporalTarget } from '../../host/connection.ts';
import { type EngineStatus, engineStatus, ensureEngine, stopEngine } from '../../host/engine/index.ts';
import { forgetProject, listProjects, registerProject } from '../../host/projects.ts';
import { Refusal } from '../../host/refusal.ts';
import { openStateFolder, stateFolderPath } from '../../host/state-folder.ts';
import { note, print, printJson, printTable } from '../output.ts';

interface Flags {
  json?: boolean;
}

export function define(command: Command): void {
  const add = (name: string, description: string, action: (flags: Flags) => Promise<void>): Command =>
    command.command(name).description(description).option('--json', "print the engine's state as JSON").action(action);
  add('up', "Start the engine, keep it up, and offer this folder's pipes", up);
  add('down', 'Stop the engine; open runs go on when it next starts', down);
  add('status', 'Show whether the engine is running, where, and for which projects', status);
  command
    .command('forget')
    .description("Stop offering a project's pipes, and delete its stored environment")
    .argument('[folder]', "the project's folder", '.')
    .option('--json', 'print JSON')
    .action(forget);
}

async function currentState(): Promise<EngineStatus & { projects: string[] }> {
  const projects = listProjects({ path: stateFolderPath(process.env) }).map(({ folder }) => folder);
  return { ...(await engineStatus(process.env)), projects };
}

async function up(flags: Flags): Promise<void> {
  const { env } = process;
  const { local, address } = temporalTarget(env);
  if (!local) {
    throw new Refusal(
      `Your settings name the Temporal at ${address}, so no command would use the local engine. ` +
        'Run `penstock worker` for that server, or unset TEMPORAL_ADDRESS.',
    );
  }
  await registerProject(openStateFolder(stateFolderPath(env)), { folder: process.cwd(), env });
  await ensureEngine(env, { hold: true, onProgress: note });
  note(`The pipes of ${process.cwd()} are on offer.`);
  await status(flags);
}

async function down({ json }: Flags): Promise<void> {
  const stopped = await stopEngine(process.env);
  if (json) printJson(await currentState());
  else print(stopped ? 'Stopped the engine. Open runs go on when it next starts.' : 'The engine is not running.');
}

async function status({ json }: Flags): Promise<void> {
  const state = await currentState();
  if (json) return printJson(state);
  const { running, address, ui, pids, projects } = state;
  print(running ? 'The engine is running.' : 'The engine is not running. The first command that needs it starts it.');
  const processes = Object.entries(pids).map(([name, pid]) => [
    `The ${name}`,
    pid === null ? 'starting' : `process ${pid}`,
  ]);
  if (running) printTable([['Address', address], ['Web UI', ui], ...processes]);
  // Apart from the table, which a narrow terminal cuts short.
  if (projects.length > 0) print(['Registered projects:', ...projects].join('\n  '));
}

function forget(given: string, { json }: Flags): void {
  const folder = forgetProject({ path: stateFolderPath(process.env) }, given);
  if (json) printJson({ project: folder, forgotten: true });
  else print(`The pipes of ${folder} are no longer on offer.`);
}
