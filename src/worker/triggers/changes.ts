// Tells which changes to watched files have come to rest.
import type { FileStamp, Snapshot } from '../../host/watched-files.ts';
import type { FileEvent } from '../../pipe/triggers.ts';

export interface FileChange {
  path: string;
  event: FileEvent;
  before?: FileStamp;
  after?: FileStamp;
}

/** A file that never rests holds up the others for this many debounce times at most. */
const MOST_DELAYS = 10;

const isSame = (a: FileStamp | undefined, b: FileStamp | undefined): boolean => a?.[0] === b?.[0] && a?.[1] === b?.[1];

export class Debouncer {
  readonly #quietMs: number;
  #pending = new Map<string, { change: FileChange; since: number }>();

  constructor(quietMs: number) {
    this.#quietMs = quietMs;
  }

  /** Takes the files as they were accounted for, and as they are. */
  observe(known: Snapshot, found: Snapshot, now: number): void {
    const paths = [...new Set([...Object.keys(known), ...Object.keys(found)])];
    const changed = paths.filter((path) => !isSame(known[path], found[path])).sort();
    this.#pending = new Map(
      changed.map((path) => {
        const [before, after, earlier] = [known[path], found[path], this.#pending.get(path)];
        const change: FileChange = { path, before, after, event: before ? (after ? 'modify' : 'delete') : 'create' };
        return [path, { change, since: earlier && isSame(earlier.change.after, after) ? earlier.since : now }];
      }),
    );
  }

  /** Infinity if nothing is pending. */
  get dueAt(): number {
    const times = [...this.#pending.values()].map(({ since }) => since).sort((a, b) => a - b);
    const [first = Number.POSITIVE_INFINITY] = times;
    return Math.min((times.at(-1) ?? first) + this.#quietMs, first + MOST_DELAYS * this.#quietMs);
  }

  take(now: number): FileChange[] {
    if (now < this.dueAt) return [];
    const rested = [...this.#pending.values()].filter(({ since }) => now - since >= this.#quietMs);
    for (const { change } of rested) this.#pending.delete(change.path);
    return rested.map(({ change }) => change);
  }
}
