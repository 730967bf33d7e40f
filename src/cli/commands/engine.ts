import type { Command } from 'commander';
import { temporalTarget } from '../../host/connection.ts';
import { engineStatus, ensureEngine, stopEngine } from '../../host/engine/index.ts';
import { registerProject } from '../../host/projects.ts';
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
  add('status', 'Show whether the engine is running, and where', status);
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
  if (json) printJson(await engineStatus(process.env));
  else print(stopped ? 'Stopped the engine. Open runs go on when it next starts.' : 'The engine is not running.');
}

async function status({ json }: Flags): Promise<void> {
  const state = await engineStatus(process.env);
  if (json) return printJson(state);
  if (!state.running) return print('The engine is not running. The first command that needs it starts it.');
  print('The engine is running.');
  printTable([
    ['Address', state.address],
    ['Web UI', state.ui],
    ...Object.entries(state.pids).map(([name, pid]) => [`The ${name}`, pid === null ? 'starting' : `process ${pid}`]),
  ]);
}
