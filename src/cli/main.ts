#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { Refusal } from '../host/refusal.ts';
import { COMMANDS } from './commands.ts';
import { EXIT } from './exit.ts';
import { note } from './output.ts';
import { plain } from './plain.ts';

async function main(args: string[]): Promise<void> {
  const { version, description } = createRequire(import.meta.url)('../../package.json');
  const program = new Command('penstock')
    .description(description)
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (message, write) => write(plain(message)) });
  const wanted = args[0] === 'help' ? args[1] : args[0];
  for (const [name, summary, load] of COMMANDS) {
    const command = program.command(name).description(summary);
    if (name === wanted) (await load()).define(command.showHelpAfterError(`See \`penstock ${name} --help\`.`));
  }
  await program.parseAsync(args, { from: 'user' });
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.refused;
  if (error instanceof Refusal) {
    note(error.message);
    return EXIT.refused;
  }
  // The system's errors say enough. Any other is our own fault, and the stack is for the bug report.
  note(error instanceof Error ? (('syscall' in error ? undefined : error.stack) ?? error.message) : String(error));
  return EXIT.failed;
}

// A reader that has left, as `head` does, wants no more. Progress that cannot be shown is not worth stopping for.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? undefined : report(error)),
);
process.stderr.on('error', () => {});

try {
  await main(process.argv.slice(2));
} catch (error) {
  process.exitCode = report(error);
}
// Requests that nobody waits for any more must not keep the command alive.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
process.exit();
