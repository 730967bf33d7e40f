// Reads what a run's processes wrote, piece by piece and with secrets masked, also while they are still writing.
import { createReadStream, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline, type Readable, type Transform } from 'node:stream';
import { readJson } from './files.ts';
import { type JournalEntry, type RunFolder, readJournal, resultFile, type StepResult } from './run-folder.ts';
import { maskStream, secretsOfRun, shownFile } from './secrets.ts';

export type Stream = 'stdout' | 'stderr';

/** One stream of one process. It is the same object for all of its pieces. */
export interface LogSource extends JournalEntry {
  stream: Stream;
}

export interface LogPiece {
  source: LogSource;
  bytes: Buffer;
}

interface Tail {
  source: LogSource;
  path: string;
  offset: number;
  mask: Transform;
}

/** Whether `name` is that node, or one in a sub-pipe that it calls. */
export const isOfNode = (name: string, node: string): boolean => name === node || name.startsWith(`${node}/`);

/** All of a step's output, of which reports hold only the start. */
export function readWholeOutput(run: RunFolder, step: string): Readable | undefined {
  const file = readJson<StepResult>(resultFile(run, step))?.output?.file;
  if (file === undefined) return undefined;
  const mask = maskStream(secretsOfRun(run));
  return pipeline(createReadStream(shownFile(join(run.path, file))), mask, () => {});
}

export class LogReader {
  readonly #run: RunFolder;
  readonly #only: { node?: string; stream?: Stream };
  readonly #tails = new Map<string, Tail[]>();

  constructor(run: RunFolder, only: { node?: string; stream?: Stream } = {}) {
    this.#run = run;
    this.#only = only;
  }

  /** What was written since the last call. An ending that may be the start of a secret comes only with `toEnd`. */
  async *read({ toEnd }: { toEnd: boolean }): AsyncGenerator<LogPiece> {
    this.#discover();
    for (const tail of [...this.#tails.values()].flat()) {
      const { source, path, mask } = tail;
      const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
      for await (const chunk of size > tail.offset
        ? createReadStream(path, { start: tail.offset, end: size - 1 })
        : []) {
        tail.offset += chunk.length;
        mask.write(chunk);
        for (let bytes = mask.read(); bytes !== null; bytes = mask.read()) yield { source, bytes };
      }
      if (toEnd && tail.offset > 0) for await (const bytes of mask.end()) yield { source, bytes };
    }
  }

  /** A run writes its masked copies before it forgets its secrets, so one of the two is there in this order. */
  #discover(): void {
    const { node, stream } = this.#only;
    const entries = readJournal(this.#run).filter(
      (entry) => !this.#tails.has(entry.folder) && (node === undefined || isOfNode(entry.node, node)),
    );
    const secrets = entries.length > 0 ? secretsOfRun(this.#run) : [];
    const streams: Stream[] = stream ? [stream] : ['stdout', 'stderr'];
    for (const entry of entries) {
      const tails = streams.map((one) => ({
        source: { ...entry, stream: one },
        path: shownFile(join(this.#run.path, entry.folder, one)),
        offset: 0,
        mask: maskStream(secrets),
      }));
      this.#tails.set(entry.folder, tails);
    }
  }
}
