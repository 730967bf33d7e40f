// Runs one of an attempt's processes exactly once: starts it, re-attaches to it, or collects what it left.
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
import { type Attempt, earliest, firstBegun, type Postponed } from './attempt.ts';
import { countCrash, fullDisk } from './crashes.ts';
import { sizeOf } from './outputs.ts';
import type { Deadline } from './protocol.ts';
import { isStopped, leftoversFile, tagFor } from './stop.ts';

const POLL_MS = 100;
/** A wrapper that ends without its claim was killed at birth, or cannot write. */
const MOST_STARTS = 3;

export interface Phase {
  /** `body`, `gate`, `until` or `check-N`. */
  name: string;
  /** Called only when a process has to start, with the folder that it will have. */
  command(folder: string): Promise<Omit<Command, 'deadline'>>;
  deadline?: Deadline;
  /** A limit of its own, which starts afresh when a lost process does. */
  timeout?: { ms: number; failure: Failure };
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

export async function runPhase(attempt: Attempt, { timeout, ...given }: Phase): Promise<PhaseEnd> {
  const folderOf = (launch: number): string => join(attempt.folder, `${given.name}.${launch}`);
  for (let launch = 1; ; launch++) {
    if (existsSync(folderOf(launch + 1))) continue;
    const folder = folderOf(launch);
    const own = timeout && { at: firstBegun(folder, 'process') + timeout.ms, failure: timeout.failure };
    const phase: Phase = { ...given, deadline: earliest(given.deadline, own) };
    const process: Supervised = { folder, tag: tagFor(attempt.run.folder, folder) };
    const state = await watch(attempt, phase, process);
    if (state.is !== 'exited') await endProcess(process);

    // On a full disk a process cannot say how it ended, and may not even know that its output was cut short.
    const failure = fullDisk(folder) ?? (isTooLarge(folder) ? cutDown(folder) : undefined);
    if (failure) return { folder, failure };
    if (state.is === 'stopped') return { folder, failure: failureFor(state.reason, phase) };
    if (state.is !== 'exited') {
      countCrash(attempt, 'process');
      // One in another container may only have been paused. The next folder comes first, or this would read as a stop.
      makeFolder(folderOf(launch + 1));
      askToStop(folder, 'cancelled');
      continue;
    }
    const postponed = phase.postponement?.(folder);
    if (!postponed) return { folder, exitCode: state.code, hasLeftovers: noteLeftovers(attempt, process) };
    if (Math.min(postponed.until, phase.deadline?.at ?? postponed.until) > Date.now()) throw postponed;
  }
}

/** The end of a wrapper that this worker started is seen at once. That of any other is polled for. */
async function watch(attempt: Attempt, phase: Phase, process: Supervised): Promise<ProcessState> {
  let own: Wrapper | undefined;
  for (let starts = 0; ; ) {
    attempt.signal.throwIfAborted();
    if (own?.error) throw own.error;
    const isOwnAlive = own !== undefined && !own.isOver;
    const state = stateOf(process, isOwnAlive);
    if (state.is === 'stopped' || state.is === 'lost' || (state.is === 'exited' && !isOwnAlive)) return state;

    const reason = state.is === 'exited' ? undefined : reasonToStop(attempt, phase, process);
    if (reason) {
      askToStop(makeFolder(process.folder), reason);
      return { is: 'stopped', reason };
    }
    if (state.is === 'unstarted' && !isOwnAlive) {
      if (starts++ === MOST_STARTS) return { is: 'lost' };
      own = await start(attempt, phase, process);
    }
    await nextLook(own);
  }
}

interface Wrapper {
  isOver?: boolean;
  error?: unknown;
  onOver?: () => void;
}

function nextLook(own: Wrapper | undefined): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, POLL_MS);
    if (!own) return;
    own.onOver = () => {
      clearTimeout(timer);
      resolve();
    };
  });
}

async function start(attempt: Attempt, phase: Phase, process: Supervised): Promise<Wrapper> {
  const command = await phase.command(makeFolder(process.folder));
  if (!existsSync(command.cwd)) throw new NodeFailure('host', `The folder to run in, ${command.cwd}, does not exist.`);
  journal(attempt, phase.name, process.folder);
  const wrapper: Wrapper = {};
  void startProcess(process, { ...command, deadline: phase.deadline?.at })
    .catch((error: unknown) => {
      wrapper.error = explainStart(error);
    })
    .then(() => {
      wrapper.isOver = true;
      wrapper.onOver?.();
    });
  return wrapper;
}

function explainStart(error: unknown): unknown {
  const messages: Record<string, string> = {
    E2BIG: 'A variable is too large for the environment. Pass it with a placeholder or in a file instead.',
    ERR_INVALID_ARG_VALUE: 'A variable or the script holds a NUL character, which no process can take.',
  };
  const message = messages[errorCode(error) ?? ''];
  return message === undefined ? error : new NodeFailure('limit', message);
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
