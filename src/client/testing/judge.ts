// Holds a closed run against a case's expectations.
import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Expectation } from '../../formats/index.ts';
import { readAgentLog } from '../../host/agent-log.ts';
import { readNotes } from '../../host/rehearsal.ts';
import { type RunFolder, readJournal } from '../../host/run-folder.ts';
import { readSavedText } from '../../host/saved-text.ts';
import { type Json, type JsonObject, own } from '../../pipe/json.ts';
import type { Pipe } from '../../pipe/model.ts';
import type { RunReport } from '../../pipe/report.ts';
import { placeNodes, shownName } from '../../pipe/walk.ts';
import { compare, followsRoute, type Mismatch } from './match.ts';

export interface Ended {
  pipe: Pipe;
  report: RunReport;
  folder: RunFolder;
}

export function judgeEnding({ status = 'completed', error }: Expectation, actual: string, why: Json): Mismatch[] {
  return [...compare(status, actual, ['status']), ...(error === undefined ? [] : compare(error, why, ['error']))];
}

export function judge(expected: Expectation, run: Ended): Mismatch[] {
  const { route, nodes = {}, outputs = {}, files = {}, sent } = expected;
  const { report, folder } = run;
  const held = readNotes(folder).flatMap((note) =>
    note.kind === 'held' ? { to: note.to, message: note.message } : [],
  );
  return [
    ...judgeEnding(expected, report.status, report.error),
    ...(route && !followsRoute(route, report.order)
      ? [{ path: ['route'], expected: route, actual: report.order }]
      : []),
    ...Object.entries(nodes).flatMap(([name, wanted]) =>
      compare(typeof wanted === 'string' ? { status: wanted } : (wanted as Json), factsOf(name, run), ['nodes', name]),
    ),
    ...Object.entries(outputs).flatMap(([name, wanted]) =>
      compare(wanted, own(report.outputs, name) ?? null, ['outputs', name]),
    ),
    ...Object.entries(files).flatMap(([name, wanted]) =>
      compare(wanted, contentOf(join(report.sandbox?.path ?? report.workspace ?? '', name)), ['files', name]),
    ),
    ...(sent ? compare(sent as Json, held, ['sent']) : []),
  ];
}

const contentOf = (path: string): Json =>
  statSync(path, { throwIfNoEntry: false })?.isFile() ? (readSavedText(path) ?? null) : null;

function factsOf(name: string, { pipe, report, folder }: Ended): JsonObject {
  const { status = null, output = null, error = null, attempts, startedAt } = own(report.nodes, name) ?? {};
  const parts = new Set(placeNodes(pipe).flatMap((placed) => (shownName(placed) === name ? placed.name : [])));
  const calls = readJournal(folder).filter(({ node, phase }) => parts.has(node) && phase === 'body');
  const log = calls.map((call) => readAgentLog(dirname(join(folder.path, call.folder)), [])).findLast(Boolean);
  return {
    ...{ status, output, error },
    attempts: attempts ?? (startedAt === undefined ? 0 : 1),
    calls: calls.length,
    prompt: log?.prompt ?? null,
  };
}
