// The programs that the agent's process starts. None of them outlives it.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Environment } from '../host/state-folder.ts';
import { messageOf, NodeFailure } from '../pipe/failure.ts';

const GRACE_MS = 700;
const DRAIN_MS = 200;
const running = new Set<ChildProcess>();

const hasEnded = (child: ChildProcess): boolean => child.exitCode !== null || child.signalCode !== null;

/** It leads a process group, so that what it starts can be ended with it. */
export function startChild([program = '', ...args]: string[], cwd: string, env: Environment, input = ''): ChildProcess {
  const child = spawn(program, args, { cwd, env, detached: true });
  running.add(child);
  child.stdin.on('error', () => undefined).end(input);
  return child.once('exit', () => running.delete(child)).once('error', () => running.delete(child));
}

/** Waits for its exit, and not for a background process that holds its output open. */
export async function exitOf(child: ChildProcess): Promise<number | NodeJS.Signals> {
  const closed = once(child, 'close').catch(() => undefined);
  const [code, signal] = await once(child, 'exit');
  await Promise.race([closed, sleep(DRAIN_MS)]);
  return code ?? signal;
}

export async function endChild(child: ChildProcess): Promise<void> {
  const { pid } = child;
  if (pid === undefined || hasEnded(child)) return;
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    try {
      process.kill(-pid, signal);
    } catch {
      return;
    }
    if (!hasEnded(child)) await Promise.race([once(child, 'exit'), sleep(GRACE_MS)]);
  }
}

export async function endChildren(): Promise<void> {
  await Promise.all([...running].map((child) => endChild(child)));
}

export interface Program {
  argv: string[];
  cwd: string;
  env: Environment;
  input: string;
  /** Lines are handled one at a time. If this throws, the program is ended. */
  onLine(line: string): Promise<void> | void;
  onOutput(): void;
}

/** Runs an agent's CLI. Its stderr joins ours, and the end of it is returned too. */
export async function runProgram(program: Program): Promise<{ exit: number | NodeJS.Signals; stderr: string }> {
  const child = startChild(program.argv, program.cwd, program.env, program.input);
  const stderr: string[] = [];
  let handled = Promise.resolve();
  const failed = new Promise<never>((_, reject) => {
    if (!child.stdout || !child.stderr) return;
    createInterface(child.stdout.on('data', program.onOutput)).on('line', (line) => {
      handled = handled.then(() => program.onLine(line));
      handled.catch(reject);
    });
    createInterface(child.stderr.on('data', program.onOutput)).on('line', (line) => {
      writeSync(2, `${line}\n`);
      if (stderr.push(line) > 10) stderr.shift();
    });
  });
  const ended = exitOf(child).catch((error: unknown) => {
    throw new NodeFailure('host', `Cannot start ${program.argv[0]}: ${messageOf(error)}`);
  });
  try {
    const exit = await Promise.race([ended, failed]);
    await handled;
    return { exit, stderr: stderr.join('\n').trim() };
  } finally {
    await endChild(child);
  }
}

export function exitFailure(runner: string, { exit, stderr }: { exit: number | string; stderr: string }): NodeFailure {
  const how =
    typeof exit === 'number'
      ? `exited with status ${exit}${exit === 0 ? ' and no answer' : ''}`
      : `was ended by ${exit}`;
  return new NodeFailure('agent', `The ${runner} runner's program ${how}${stderr ? `:\n${stderr}` : '.'}`);
}
