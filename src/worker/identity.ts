// A worker's identity in Temporal says enough for a later worker on the same machine to tell that it is dead.
import { createHash } from 'node:crypto';
import { identify, pidSpace } from '../host/process-identity.ts';

const identityOf = (pid: number): string =>
  `penstock:${pid}@${pidSpace()}:${createHash('sha256')
    .update(identify(pid) ?? '')
    .digest('hex')
    .slice(0, 8)}`;

export const ownIdentity = (): string => identityOf(process.pid);

/** False for a worker elsewhere, which only its missing heartbeats can give away. */
export function isDeadWorker(identity: string | null | undefined): boolean {
  const [, pid, space] = /^penstock:(\d+)@(.*):\w+$/.exec(identity ?? '') ?? [];
  return space === pidSpace() && identityOf(Number(pid)) !== identity;
}
