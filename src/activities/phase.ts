// Runs one of an attempt's processes exactly once: starts it, re-attaches to it, or collects what it left.
import type { ChildProcess } from 'node:child_process';
import { existsSync, truncateSync } from 'node:fs';
import { join, relative } from 'node:path';
import { appendJsonLine, errorCode, makeFolder } from '../host/files.ts';
import {
  askToStop,
  type Command,
  endProcess,
  leftoversOf,
  type ProcessState,
  type StopReason,
  type Supervised,
  startProcess,
  stateOf,
} from '../host/processes/supervised.ts';
import type { JournalEntry } from '../host/run-folder.ts';
import { type Failure, NodeFailure } from '../pipe/failure.ts';
import { formatBytes, LIMITS } from '../pipe/limits.ts';
import type { Attempt, Postponed } from './attempt.ts';
import { countCrash, fullDisk } from './crashes.ts';
import { sizeOf } from './outputs.ts';
import type { Deadline } from './protocol.ts';
import { isStopped, leftoversFile, tagFor } from './stop.ts';

const POLL_MS = 100;

export interface Phase {
  /** `body`, `gate`, `until` or `check-N`. */
  name: string;
  /** Called only when a process has to start, with the folder that it will have. */
  command(folder: string): Promise<Omit<Command, 'deadline'>>;
  deadline?: Deadline;
  /** Says whether the process that exited in this folder asked to be started again later. */
  postponement?(folder: string): Postponed | undefined;
}

export interface PhaseEnd {
  /** Holds `stdout` and `stderr`. */
  folder: string;
  /** Absent if it was ended, in which case there is a failure. */
  exitCode?: number;
  failure?: Failure;
  /** Whether it left something running, which may still write to its stdout. */
  hasLeftovers?: boolean;
}

/** Lists a folder with a `stdout` and a `stderr` among the run's logs. */
export function journal({ run, placed, request, number }: Attempt, phase: string, folder: string): void {
  const entry: JournalEntry = {
    node: placed.name,
    step: request.step,
    generation: run.record.generation,
    attempt: number,
    phase,
    folder: relative(run.folder.path, makeFolder(folder)),
    at: Date.now(),
  };
  appendJsonLine(run.folder.journal, entry);
}

export async function runPhase(attempt: Attempt, phase: Phase): Promise<PhaseEnd> {
  const folderOf = (launch: number): string => join(attempt.folder, `${phase.name}.${launch}`);
  for (let launch = 1; ; launch++) {
    if (existsSync(folderOf(launch + 1))) continue;
    const folder = folderOf(launch);
    const process: Supervised = { folder, tag: tagFor(attempt.run.folder, folder) };
    const state = await watch(attempt, phase, process);
    if (state.is !== 'exited') await endProcess(process);

    // On a full disk a process cannot say how it ended, and may not even know that its output was cut short.
    const failure = fullDisk(folder) ?? (isTooLarge(folder) ? cutDown(folder) : undefined);
    if (failure) return { folder, failure };
    if (state.is === 'stopped') return { folder, failure: failureFor(state.reason, phase) };
    if (state.is !== 'exited') {
      countCrash(attempt, 'process');
      continue;
    }
    const postponed = phase.postponement?.(folder);
    if (!postponed) return { folder, exitCode: state.code, hasLeftovers: noteLeftovers(attempt, process) };
    if (Math.min(postponed.until, phase.deadline?.at ?? postponed.until) > Date.now()) throw postponed;
  }
}

async function watch(attempt: Attempt, phase: Phase, process: Supervised): Promise<ProcessState> {
  let child: ChildProcess | undefined;
  for (;;) {
    attempt.signal.throwIfAborted();
    const state = stateOf(process);
    const isChildAlive = child?.exitCode === null && child.signalCode === null;
    if (state.is === 'stopped' || state.is === 'lost' || (state.is === 'exited' && !isChildAlive)) return state;
    if (state.is === 'unstarted' && child && !isChildAlive) return { is: 'lost' };

    const reason = state.is === 'exited' ? undefined : reasonToStop(attempt, phase, process);
    if (reason) {
      askToStop(makeFolder(process.folder), reason);
      return { is: 'stopped', reason };
    }
    if (state.is === 'unstarted') child ??= await start(attempt, phase, process);
    await nextLook(child);
  }
}

/** The exit of a child of ours is seen at once. That of any other is polled for. */
function nextLook(child: ChildProcess | undefined): Promise<void> {
  return new Promise((resolve) => {
    const look = (): void => {
      clearTimeout(timer);
      child?.off('exit', look);
      resolve();
    };
    const timer = setTimeout(look, POLL_MS);
    child?.on('exit', look);
  });
}

async function start(attempt: Attempt, phase: Phase, process: Supervised): Promise<ChildProcess> {
  const command = await phase.command(makeFolder(process.folder));
  if (!existsSync(command.cwd)) throw new NodeFailure('host', `The folder to run in, ${command.cwd}, does not exist.`);
  journal(attempt, phase.name, process.folder);
  return startProcess(process, { ...command, deadline: phase.deadline?.at }).catch((error: unknown) => {
    const advice = 'Pass it with a placeholder or in a file instead.';
    if (errorCode(error) === 'E2BIG')
      throw new NodeFailure('limit', `A variable is too large for the environment. ${advice}`);
    if (errorCode(error) !== 'ERR_INVALID_ARG_VALUE') throw error;
    throw new NodeFailure('limit', 'A variable or the script holds a NUL character, which no process can take.');
  });
}

function reasonToStop(attempt: Attempt, { deadline }: Phase, { folder }: Supervised): StopReason | undefined {
  if (isStopped(attempt.run, attempt.request.step)) return 'cancelled';
  if (deadline && Date.now() >= deadline.at) return 'timeout';
  return isTooLarge(folder) ? 'size' : undefined;
}

const streamsIn = (folder: string): string[] => [join(folder, 'stdout'), join(folder, 'stderr')];
const isTooLarge = (folder: string): boolean => streamsIn(folder).some((path) => sizeOf(path) > LIMITS.outputBytes);

const TOO_LARGE: Failure = {
  kind: 'limit',
  message: `Its output passed the limit of ${formatBytes(LIMITS.outputBytes)}. Write large data to a file instead.`,
};

/** Leaves one byte too many, so that whoever looks next comes to the same verdict. */
function cutDown(folder: string): Failure {
  for (const path of streamsIn(folder))
    if (sizeOf(path) > LIMITS.outputBytes) truncateSync(path, LIMITS.outputBytes + 1);
  return TOO_LARGE;
}

function failureFor(reason: StopReason, { deadline }: Phase): Failure {
  if (reason === 'size') return TOO_LARGE;
  return reason === 'timeout' && deadline ? deadline.failure : { kind: 'aborted', message: 'It was stopped.' };
}

/** They are ended with the run. */
function noteLeftovers({ run }: Attempt, process: Supervised): boolean {
  const leftovers = leftoversOf(process);
  for (const leftover of leftovers) appendJsonLine(leftoversFile(run.folder), leftover);
  return leftovers.length > 0;
}
