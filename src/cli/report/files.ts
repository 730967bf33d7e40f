// Reads a run's files for people to see: always the shown copy, masked, and no more than a page can hold.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type AgentLog, readAgentLog } from '../../host/agent-log.ts';
import { readText } from '../../host/files.ts';
import type { JournalEntry, RunFolder } from '../../host/run-folder.ts';
import { mask, maskStream, maskValue, secretsOfRun, shownFile } from '../../host/secrets.ts';
import { tryParseJson } from '../../pipe/json.ts';
import { formatBytes } from '../../pipe/limits.ts';
import { count } from '../wording.ts';

const MOST_READ = 2 * 1024 * 1024;
/** In characters. Once the page is full, each text gets a glimpse. */
const ROOM = { page: 8_000_000, text: 20_000, glimpse: 200 };

export class RunFiles {
  readonly folder: RunFolder;
  readonly #secrets: string[];
  #room = ROOM.page;

  /** A run writes its masked copies before it forgets its secrets, so asking for those first leaves no gap. */
  constructor(folder: RunFolder) {
    this.folder = folder;
    this.#secrets = secretsOfRun(folder);
  }

  masked<T>(value: T): T {
    return maskValue(value, this.#secrets);
  }

  json<T>(path: string): T | undefined {
    return this.masked(tryParseJson(readText(shownFile(path)) ?? '') as T | undefined);
  }

  agentLog(attemptFolder: string): AgentLog | undefined {
    return readAgentLog(join(this.folder.path, attemptFolder), this.#secrets);
  }

  /** `file` is relative to the run's folder. Of one that is huge or still growing, a secret's start is held back too. */
  text(file: string, isGrowing = false): string {
    const path = shownFile(join(this.folder.path, file));
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (size === 0) return '';
    const bytes = Buffer.alloc(Math.min(size, MOST_READ));
    const descriptor = openSync(path, 'r');
    try {
      readSync(descriptor, bytes);
    } finally {
      closeSync(descriptor);
    }
    if (size <= MOST_READ && !isGrowing) return mask(bytes.toString(), this.#secrets);
    const stream = maskStream(this.#secrets);
    stream.write(bytes);
    const start = String(stream.read() ?? '');
    return size <= MOST_READ ? start : `${start.slice(0, ROOM.text / 2)}\n[… the start of ${formatBytes(size)}]`;
  }

  /** When the last of these processes exited, if it lived to say so. */
  lastWritten(processes: JournalEntry[]): number | undefined {
    const exit = join(this.folder.path, processes.at(-1)?.folder ?? '', 'exit');
    return statSync(exit, { throwIfNoEntry: false })?.mtimeMs;
  }

  /** Keeps both ends of a text that is too long, and counts it against the page. It must be masked already. */
  fit(text: string): string {
    const most = this.#room > 0 ? ROOM.text : ROOM.glimpse;
    this.#room -= Math.min(text.length, most);
    if (text.length <= most) return text;
    return `${text.slice(0, most / 2)}\n[… ${count(text.length - most, 'character')} left out …]\n${text.slice(-most / 2)}`;
  }
}
