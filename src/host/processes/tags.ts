// A step's processes carry a tag in their environment, which children inherit even if they leave the group.
// The tag is the proof that a pid may be signalled.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { identify } from '../process-identity.ts';

export const TAG_VARIABLE = 'PENSTOCK_PROCESS';
const GRACE_MS = 1000;
const POLL_MS = 25;

export interface ProcessInfo {
  pid: number;
  group: number;
  tag?: string;
}

/** A process as it was when it was known to be ours. */
export interface ProvenProcess {
  pid: number;
  identity: string;
}

const TAG = new RegExp(`(?:^|[\\0 ])${TAG_VARIABLE}=([^\\0 ]+)`);

/** Empty if the process has gone, or keeps this from us. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

function fromProc(pid: number): ProcessInfo[] {
  const stat = readProc(pid, 'stat');
  const [state, , group] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (!state || state === 'Z' || state === 'X') return [];
  const entry = readProc(pid, 'environ')
    .split('\0')
    .find((each) => each.startsWith(`${TAG_VARIABLE}=`));
  return [{ pid, group: Number(group), tag: entry?.slice(TAG_VARIABLE.length + 1) }];
}

function fromPs(selection: string[]): ProcessInfo[] {
  const { stdout } = spawnSync('/bin/ps', ['-Eww', '-o', 'pid=,pgid=,state=,command=', ...selection], {
    encoding: 'latin1',
    env: {},
    maxBuffer: 256 * 1024 * 1024,
  });
  return stdout.split('\n').flatMap((line) => {
    const [, pid, group] = /^\s*(\d+)\s+(\d+)\s+[^Z\s]/.exec(line) ?? [];
    return pid ? [{ pid: Number(pid), group: Number(group), tag: TAG.exec(line)?.[1] }] : [];
  });
}

export function listProcesses(): ProcessInfo[] {
  if (process.platform !== 'linux') return fromPs(['-x']);
  return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? fromProc(Number(name)) : []));
}

export function tagOf(pid: number): string | undefined {
  return (process.platform === 'linux' ? fromProc(pid) : fromPs(['-p', String(pid)]))[0]?.tag;
}

export function prove(processes: ProcessInfo[]): ProvenProcess[] {
  return processes.flatMap(({ pid }) => {
    const identity = identify(pid);
    return identity === undefined ? [] : [{ pid, identity }];
  });
}

const isStillThere = ({ pid, identity }: ProvenProcess): boolean => identify(pid) === identity;

/** Those that carry a wanted tag or are already proven, and whatever shares a group with one. */
function findTargets(isWanted: (tag: string) => boolean, proven: ProvenProcess[]): ProvenProcess[] {
  const pids = new Set(proven.filter(isStillThere).map(({ pid }) => pid));
  const all = listProcesses();
  const groups = new Set(
    all.filter(({ pid, tag }) => pids.has(pid) || (tag && isWanted(tag))).map(({ group }) => group),
  );
  groups.delete(all.find(({ pid }) => pid === process.pid)?.group ?? 0);
  return prove(all.filter(({ group }) => groups.has(group)));
}

function signal(targets: ProvenProcess[], name: NodeJS.Signals): void {
  for (const target of targets.filter(isStillThere)) {
    try {
      process.kill(target.pid, name);
    } catch {
      // It went by itself meanwhile.
    }
  }
}

async function untilGone(targets: ProvenProcess[]): Promise<void> {
  const deadline = Date.now() + GRACE_MS;
  while (targets.some(isStillThere) && Date.now() < deadline) await sleep(POLL_MS);
}

/** SIGTERM, then SIGKILL. Looks again after each, since a process may fork as it goes. */
export async function endTagged(isWanted: (tag: string) => boolean, proven: ProvenProcess[] = []): Promise<void> {
  let targets = proven;
  for (const name of ['SIGTERM', 'SIGKILL', 'SIGKILL', 'SIGKILL'] as const) {
    targets = findTargets(isWanted, targets);
    if (targets.length === 0) return;
    signal(targets, name);
    await untilGone(targets);
  }
}
