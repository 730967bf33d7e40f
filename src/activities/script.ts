// Runs a `Script`. Its values become shell variables, set by a file that is read before the script's first line.
import { createReadStream, readFileSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join, resolve } from 'node:path';
import { PRIVATE_FILE } from '../host/files.ts';
import type { Expr } from '../pipe/expression.ts';
import { NodeFailure } from '../pipe/failure.ts';
import { type Script, valueVariable } from '../pipe/model.ts';
import { type Attempt, environmentOf } from './attempt.ts';
import { inRun, readPart, sizeOf, tailOf } from './outputs.ts';
import { type Phase, type PhaseEnd, runPhase } from './phase.ts';
import { fileBehind, type Scope, textIn } from './scope.ts';
import { playScript } from './work/scripted.ts';

/** Linux takes 128 KB in one argument. Larger outputs also never pass through the worker's memory. */
const LARGE_BYTES = 64 * 1024;

/** Where SSH's variables are set, bash would otherwise read the user's .bashrc. */
const SHELLS = { bash: ['bash', '--norc'], sh: ['sh'] };

interface Options extends Pick<Phase, 'name' | 'deadline' | 'timeout'> {
  env?: Record<string, Expr>;
  input?: string;
}

export function runScript(attempt: Attempt, script: Script, { env, input, ...phase }: Options): Promise<PhaseEnd> {
  const { scope, workspace, placed } = attempt;
  const played = playScript(attempt, phase.name);
  if (played) return Promise.resolve(played);
  return runPhase(attempt, {
    ...phase,
    command: async (folder) => ({
      argv: [...SHELLS[script.shell], '-c', await codeOf(scope, script, folder), script.name ?? placed.name],
      cwd: script.folder ? resolve(workspace, textIn(scope, script.folder)) : workspace,
      env: environmentOf(attempt, env),
      input,
    }),
  });
}

/** Says how a process ended, with the end of what it complained about. */
export function describeExit({ run }: Attempt, { folder, exitCode = 0 }: PhaseEnd): string {
  const signal = Object.entries(constants.signals).find(([, number]) => number === exitCode - 128)?.[0];
  const said = tailOf(join(folder, 'stderr'), run.secrets) || tailOf(join(folder, 'stdout'), run.secrets, 500);
  return `exited with status ${exitCode}${signal ? ` (${signal})` : ''}${said ? `:\n${said}` : '.'}`;
}

/** Nothing but the closing quote means anything between single quotes. */
const quote = (content: string): string => `'${content.replaceAll("'", `'\\''`)}'`;

/** Latin-1 keeps each byte as one character, so that output in any encoding arrives unchanged. */
const asBytes = (content: string): string => Buffer.from(content).toString('latin1');

async function codeOf(scope: Scope, { text, values = [] }: Script, folder: string): Promise<string> {
  const source = (name: string, content: Buffer): string => {
    writeFileSync(join(folder, name), content, { mode: PRIVATE_FILE });
    return `. ${quote(join(folder, name))}`;
  };
  const body = Buffer.byteLength(text) > LARGE_BYTES ? source('script', Buffer.from(text)) : text;
  if (values.length === 0) return body;
  const assignments: string[] = [];
  for (const [index, expr] of values.entries())
    assignments.push(`${valueVariable(index)}=${await wordFor(scope, expr)}`);
  // On the script's first line, so that line numbers in the shell's errors stay true.
  return `${source('values', Buffer.from(assignments.join(' '), 'latin1'))} || exit; ${body}`;
}

async function wordFor(scope: Scope, expr: Expr): Promise<string> {
  const output = fileBehind(scope, expr);
  if (!output) return quote(withoutNul(asBytes(textIn(scope, expr))));
  const path = inRun(scope.run.folder, output.file);
  const trim = (content: string): string => (output.as === 'lines' ? content.replace(/\n$/, '') : content);
  if (sizeOf(path) <= LARGE_BYTES) return quote(withoutNul(trim(readFileSync(path, 'latin1'))));

  for await (const chunk of createReadStream(path, 'latin1')) withoutNul(chunk);
  // A command substitution drops final newlines, so they are put back.
  return `$(command -p cat ${quote(asBytes(path))})${quote(trim('\n'.repeat(finalNewlines(path))))}`;
}

function finalNewlines(path: string): number {
  for (let length = 256; ; length *= 16) {
    const tail = readPart(path, -length, length);
    const last = tail.findLastIndex((byte) => byte !== 0x0a);
    if (last >= 0 || tail.length < length) return tail.length - 1 - last;
  }
}

function withoutNul(content: string): string {
  if (!content.includes('\0')) return content;
  throw new NodeFailure(
    'limit',
    'A value holds a NUL byte, which no shell variable can. Use nodes.ID.file for binary output.',
  );
}
