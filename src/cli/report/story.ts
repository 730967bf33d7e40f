// What happened in a run, step by step, put together from its report and its folder.
import { dirname, join } from 'node:path';
import { readJsonLines } from '../../host/files.ts';
import { Refusal } from '../../host/refusal.ts';
import {
  type JournalEntry,
  type RunFolder,
  type RunRecord,
  readJournal,
  resultFile,
  type SpendEntry,
  type StepResult,
} from '../../host/run-folder.ts';
import type { Failure } from '../../pipe/failure.ts';
import type { JsonObject } from '../../pipe/json.ts';
import type { Pipe } from '../../pipe/model.ts';
import type { NodeReport, NodeStatus, RunReport } from '../../pipe/report.ts';
import { isReported, type PlacedNode, placeNodes, shownName } from '../../pipe/walk.ts';
import { RunFiles } from './files.ts';

export interface Span {
  /** `replaced`: a `retry` of the run did it again, and its own result is gone. */
  status: NodeStatus | 'replaced';
  startedAt: number;
  endedAt: number;
}

export interface Attempt extends Span {
  /** Relative to the run's folder. */
  folder: string;
  processes: JournalEntry[];
  failure?: Failure;
}

/** One visit, item or iteration of a node. */
export interface Step extends Span {
  address: string;
  placed: PlacedNode;
  attempts: Attempt[];
  result?: StepResult;
  /** Undefined unless it is an agent's. */
  spending?: SpendEntry[];
}

export interface Chapter {
  name: string;
  anchor: string;
  placed: PlacedNode;
  report: NodeReport;
  /** Its own, with those of the hidden nodes in it. */
  steps: Step[];
}

export interface Story {
  report: RunReport;
  pipe: Pipe;
  inputs: JsonObject;
  files: RunFiles;
  chapters: Chapter[];
  steps: Step[];
  startedAt: number;
  /** For an open run, now. */
  endedAt: number;
}

function groupBy<T>(items: T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

export function readStory(folder: RunFolder, status: RunReport): Story {
  const files = new RunFiles(folder);
  const report = files.masked(status);
  const pipe = files.json<Pipe>(folder.pipe);
  if (!pipe) throw new Refusal(`Run "${report.run}" has not been prepared yet. Try again once it has begun.`);
  const record = files.json<RunRecord>(folder.record);
  const endedAt = report.endedAt ?? Date.now();
  const all = placeNodes(pipe);
  // A body shares its container's name, and comes after it.
  const named = groupBy(all, ({ name }) => name);
  const reports = new Map(Object.entries(report.nodes));
  const spending = groupBy(readJsonLines<SpendEntry>(folder.spend), ({ step }) => step);

  const steps = [...groupBy(readJournal(folder), ({ step }) => step)].flatMap(([address, entries]): Step[] => {
    const layers = named.get(entries[0]?.node ?? '') ?? [];
    const [placed] = layers;
    if (!placed) return [];
    const stored = files.json<StepResult>(resultFile(folder, address));
    const result = stored && stored.generation >= (entries.at(-1)?.generation ?? 0) ? stored : undefined;
    const attempts = attemptsOf(files, entries, result, unfinished(report, reports.get(shownName(placed)), endedAt));
    const isAgent = layers.at(-1)?.node.work.kind === 'agent' && entries.some(({ phase }) => phase === 'body');
    const spent = isAgent ? (spending.get(address) ?? []) : undefined;
    return attempts.slice(-1).map((last) => {
      const span = { status: last.status, startedAt: attempts[0]?.startedAt ?? last.startedAt, endedAt: last.endedAt };
      return { ...span, address, placed, attempts, result, spending: spent };
    });
  });
  for (const placed of all.filter(isReported)) {
    const node = reports.get(placed.name);
    if (node && placed.node.work.kind === 'approval') steps.push(...answersTo(files, placed, node, endedAt));
  }
  steps.sort((a, b) => a.startedAt - b.startedAt);

  const byName = groupBy(steps, ({ placed }) => shownName(placed));
  const chapters = all
    .filter((placed) => isReported(placed) || (placed.role !== 'body' && byName.has(placed.name)))
    .map((placed): Chapter => {
      const { name, index } = placed;
      const own = byName.get(name) ?? [];
      const { status: last = 'pending', startedAt, endedAt } = own.at(-1) ?? {};
      const status = last === 'replaced' ? 'pending' : last;
      const node = reports.get(name) ?? { status, startedAt, endedAt, output: null, error: null };
      return { name, anchor: `node-${index}`, placed, report: node, steps: own };
    });
  // After a retry, the run's own clock starts later than the steps that it kept.
  const startedAt = Math.min(report.startedAt, steps[0]?.startedAt ?? report.startedAt);
  return { report, pipe, inputs: record?.inputs ?? {}, files, chapters, steps, startedAt, endedAt };
}

type Ending = Omit<Span, 'startedAt'>;

/** How a step that has no result stands. */
function unfinished(run: RunReport, node: NodeReport | undefined, now: number): Ending {
  const isOpen = run.endedAt === undefined && node?.endedAt === undefined;
  return { status: isOpen ? 'running' : 'cancelled', endedAt: node?.endedAt ?? now };
}

function attemptsOf(files: RunFiles, entries: JournalEntry[], result: StepResult | undefined, open: Ending): Attempt[] {
  const groups = [...groupBy(entries, ({ folder }) => dirname(folder))];
  return groups.map(([folder, processes], index): Attempt => {
    const startedAt = processes[0]?.at ?? 0;
    const isLast = index === groups.length - 1;
    const failed = files.json<{ failure: Failure; endedAt: number }>(join(files.folder.path, folder, 'failure.json'));
    const end = (isLast ? result : undefined) ?? failed;
    const attempt = { folder, processes, startedAt, failure: end?.failure };
    if (end) return { ...attempt, status: end.failure ? 'failed' : 'completed', endedAt: end.endedAt };
    if (isLast) return { ...attempt, ...open };
    return { ...attempt, status: 'replaced', endedAt: files.lastWritten(processes) ?? startedAt };
  });
}

/** An approval starts no process, so its earlier visits are found by counting back from the latest one. */
function answersTo(files: RunFiles, placed: PlacedNode, node: NodeReport, now: number): Step[] {
  const { status, startedAt, endedAt = now, step: latest = placed.name } = node;
  if (startedAt === undefined) return [];
  const resultAt = (address: string): StepResult | undefined => files.json(resultFile(files.folder, address));
  const [, before, mark, number = 0, after] = /^(.*)([#@[])(\d+)(.*)$/s.exec(latest) ?? [];
  const earlier = Array.from({ length: Number(number) }, (_, count) =>
    mark === '#' && count === 1 ? `${before}${after}` : `${before}${mark}${count}${after}`,
  ).flatMap((address): Step[] => {
    const result = resultAt(address);
    if (!result) return [];
    const { failure, endedAt: at } = result;
    return [
      { address, placed, attempts: [], result, status: failure ? 'failed' : 'completed', startedAt: at, endedAt: at },
    ];
  });
  const result = node.step === undefined ? undefined : resultAt(latest);
  return [
    ...earlier,
    { address: latest, placed, attempts: [], result, status, startedAt, endedAt: result?.endedAt ?? endedAt },
  ];
}
