// One supervisor to a state folder. Leases are numbered links that name their holder, and the highest one counts.
// A dead holder's lease is outbid rather than removed, so two contenders can never both take it over.
import { readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, ifExists, listFolder, makeFolder } from '../files.ts';
import { isRunning, type KnownProcess } from './processes.ts';

const numbersIn = (leases: string): number[] => listFolder(leases).map(Number).filter(Number.isInteger);
const highest = (leases: string): number => Math.max(0, ...numbersIn(leases));

function holderOf(leases: string, number: number): KnownProcess | undefined {
  const [pid, identity] = ifExists(() => readlinkSync(join(leases, String(number))))?.split(' ') ?? [];
  return identity === undefined ? undefined : { pid: Number(pid), identity };
}

/** The living holder, if there is one. */
export function leaseHolder(leases: string): KnownProcess | undefined {
  const holder = holderOf(leases, highest(leases));
  return isRunning(holder) ? holder : undefined;
}

export const holdsLease = (leases: string, self: KnownProcess): boolean =>
  holderOf(leases, highest(leases))?.pid === self.pid;

export function takeLease(leases: string, taker: KnownProcess): boolean {
  const last = highest(makeFolder(leases));
  if (isRunning(holderOf(leases, last))) return false;
  try {
    symlinkSync(`${taker.pid} ${taker.identity}`, join(leases, String(last + 1)));
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  }
  // A contender that was held up may have taken a number that was already cleared away.
  if (highest(leases) !== last + 1) return false;
  for (const old of numbersIn(leases).filter((number) => number <= last)) {
    rmSync(join(leases, String(old)), { force: true });
  }
  return true;
}
