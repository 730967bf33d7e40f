// Starts, finds and ends a process that is known only by its folder. `wrapper.ts` explains the files.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PRIVATE_FILE, readText } from '../files.ts';
import { bootId, pidSpace } from '../process-identity.ts';
import type { Environment } from '../state-folder.ts';
import { launch } from './launcher.ts';
import { endTagged, listProcesses, type ProvenProcess, prove, TAG_VARIABLE, tagOf } from './tags.ts';
import { WRAPPER } from './wrapper.ts';

/** How long a wrapper whose pid cannot be seen may stay silent before it counts as dead. */
const SILENCE_MS = 8000;
/** The step's own PATH may lack `sleep`, or hold another. */
const SLEEP = ['/bin/sleep', '/usr/bin/sleep'].find(existsSync) ?? 'sleep';
const PID_SPACE = pidSpace();
const UMASK = process.umask().toString(8).padStart(3, '0');

export interface Supervised {
  folder: string;
  /** Unique to it, with no spaces. */
  tag: string;
}

export interface Command {
  argv: string[];
  cwd: string;
  env: Environment;
  /** The file that is its stdin. */
  input?: string;
  deadline?: number;
}

export type StopReason = 'timeout' | 'size' | 'cancelled';

export type ProcessState =
  { is: 'unstarted' | 'running' | 'lost' } | { is: 'exited'; code: number } | { is: 'stopped'; reason: StopReason };

/** Safe to repeat, since only one wrapper gets the claim. Resolves when it is worth looking at the state again. */
export function startProcess({ folder, tag }: Supervised, command: Command): Promise<void> {
  const { argv, cwd, env, input = '/dev/null', deadline } = command;
  // A second late, so that a worker which is there has the first word.
  const seconds = deadline === undefined ? -1 : Math.max(1, Math.ceil((deadline - Date.now()) / 1000)) + 1;
  const settings = [folder, `${PID_SPACE} ${bootId()}`, String(seconds), UMASK, SLEEP, input];
  return launch({
    argv: ['/bin/sh', '-c', WRAPPER, 'penstock-step', ...settings, ...argv],
    cwd,
    env: { ...env, [TAG_VARIABLE]: tag },
  });
}

function readClaim(folder: string): { pid: number; isVisible: boolean; boot?: string } | undefined {
  const content = readText(join(folder, 'claim'));
  if (content === undefined) return undefined;
  const [pid, space, boot] = content.trim().split(' ');
  return { pid: Number(pid), isVisible: space === PID_SPACE, boot };
}

/** `isKnownAlive` saves a look at the process, which on macOS takes a run of `ps`. */
export function stateOf({ folder, tag }: Supervised, isKnownAlive = false): ProcessState {
  const claim = readClaim(folder);
  // Looked at before the files, because a wrapper writes those and then exits.
  const isAlive =
    isKnownAlive || (claim !== undefined && (claim.isVisible ? tagOf(claim.pid) === tag : wasHeardLately(folder)));
  const [code, signalled] = readText(join(folder, 'exit'))?.trim().split(' ') ?? [];
  const wasShutDown = signalled !== undefined && claim?.isVisible && claim.boot !== bootId();
  if (code && !wasShutDown) return { is: 'exited', code: Number(code) };
  const reason = readText(join(folder, 'stop'))?.trim();
  if (reason) return { is: 'stopped', reason: reason as StopReason };
  if (claim === undefined) return { is: 'unstarted' };
  return { is: isAlive ? 'running' : 'lost' };
}

function wasHeardLately(folder: string): boolean {
  const times = ['claim', 'alive'].map((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0);
  return Date.now() - Math.max(...times) < SILENCE_MS;
}

/** Its wrapper sees this within a second, wherever it runs. The first reason stands. */
export function askToStop(folder: string, reason: StopReason): void {
  try {
    writeFileSync(join(folder, 'stop'), reason, { flag: 'wx', mode: PRIVATE_FILE });
  } catch {
    // Asked already, or the disk is full. Signals still reach it on this machine.
  }
}

export const endProcess = ({ tag }: Supervised): Promise<void> => endTagged((other) => other === tag);

/**
 * What is left in its group, some of which may have shed the tag. A group's id is not reused while it has members,
 * so this is proof only just after the wrapper's exit.
 */
export function leftoversOf({ folder }: Supervised): ProvenProcess[] {
  const claim = readClaim(folder);
  const sinceExit = Date.now() - statSync(join(folder, 'exit')).mtimeMs;
  if (!claim?.isVisible || claim.boot !== bootId() || sinceExit > SILENCE_MS) return [];
  try {
    process.kill(-claim.pid, 0);
  } catch {
    return [];
  }
  return prove(listProcesses().filter(({ pid, group }) => group === claim.pid && pid !== claim.pid));
}
