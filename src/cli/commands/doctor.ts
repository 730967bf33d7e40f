import type { Command } from 'commander';
import { examine } from '../../client/doctor/index.ts';
import { EXIT } from '../exit.ts';
import { type Cell, print, printJson, printTable } from '../output.ts';
import { plainLine } from '../plain.ts';
import { count } from '../wording.ts';

const MARKS = {
  ok: { text: '✓', colour: 'green' },
  warning: { text: '!', colour: 'yellow' },
  error: { text: '✗', colour: 'red' },
} as const satisfies Record<string, Cell>;

export function define(command: Command): void {
  command.option('--json', 'print JSON').action(doctor);
}

async function doctor({ json }: { json?: boolean }): Promise<void> {
  const checks = await examine(process.env);
  const errors = checks.filter(({ status }) => status === 'error').length;
  if (errors > 0) process.exitCode = EXIT.failed;
  if (json) return printJson({ ok: errors === 0, checks });
  printTable(checks.map(({ status, name, message }) => [MARKS[status], name, message]));
  // Apart from the table, which a narrow terminal cuts short.
  for (const { name, fix } of checks) if (fix) print(`\nTo fix ${name}: ${plainLine(fix)}`);
  print(errors > 0 ? `\n${count(errors, 'problem')} will stop runs.` : '\nPenstock can run pipes here.');
}
