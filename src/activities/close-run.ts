// Ends a run on this machine: its processes, its records, its report, and last its environment.
import { rmSync } from 'node:fs';
import { readJson, readJsonLines, writeJson } from '../host/files.ts';
import type { OpenMark, RunFolder, SpendEntry } from '../host/run-folder.ts';
import { maskValue } from '../host/secrets.ts';
import { totalOf } from '../host/spend.ts';
import type { StateFolder } from '../host/state-folder.ts';
import { discardTicket } from '../host/tickets.ts';
import { isObject, type Json, type JsonObject, toText } from '../pipe/json.ts';
import type { NodeReport, RunReport } from '../pipe/report.ts';
import { writeMaskedCopies } from './masked-copies.ts';
import { forgetRun, type OpenRun, readRun } from './open-run.ts';
import { shorten } from './outcome.ts';
import { maskedOutput, previewOf, readOutput, readResult, valueFile } from './outputs.ts';
import type { Address } from './protocol.ts';
import { recordersOf } from './records/index.ts';
import { copyOutputs } from './sandbox.ts';
import { stopRun } from './stop.ts';

const REPORTED_OUTPUT = { each: 1024 * 1024, all: 32 * 1024 * 1024 };
/** For the workflow's result, which is one payload. */
const RESULT_BYTES = 1024 * 1024;

/** Each part is safe to repeat, and the run counts as open until all are done. */
export async function closeRun(
  state: StateFolder,
  folder: RunFolder,
  draft?: RunReport,
  outputs?: Address,
): Promise<void> {
  await stopRun(folder);
  const run = readRun(state, folder.key);
  if (run) {
    await writeMaskedCopies(run);
    if (draft) await writeReport(run, draft, outputs);
  }
  const { ticket } = readJson<OpenMark>(folder.openMark) ?? {};
  if (ticket) discardTicket(state, ticket);
  rmSync(folder.environment, { force: true });
  rmSync(folder.openMark, { force: true });
  forgetRun(folder);
}

async function writeReport(run: OpenRun, draft: RunReport, outputs: Address | undefined): Promise<void> {
  const { folder, secrets, record } = run;
  const spending = readJsonLines<SpendEntry>(folder.spend);
  let room = REPORTED_OUTPUT.all;

  function complete(name: string, node: NodeReport): NodeReport {
    const { output, failure } = (node.step === undefined ? undefined : readResult(folder, node.step)) ?? {};
    const whole = output && maskedOutput(folder, output, secrets, Math.min(room, REPORTED_OUTPUT.each));
    room -= toText(whole ?? null).length;
    return {
      ...node,
      output: output && whole === undefined ? previewOf(folder, output, secrets) : (whole ?? null),
      truncated: (output && whole === undefined) || undefined,
      error: failure && failure.kind === node.errorKind ? shorten(failure.message, secrets, 10_000) : node.error,
      usage: totalOf(spending.filter(({ nodes }) => nodes.includes(name))),
    };
  }

  const value = outputs === undefined ? {} : maskValue(readOutput(folder, valueFile(folder, outputs)), secrets);
  const { sandbox } = record;
  const report: RunReport = {
    ...draft,
    warnings: [...draft.warnings, ...(sandbox && draft.status === 'completed' ? copyOutputs(sandbox) : [])],
    sandbox: sandbox && { id: sandbox.id, path: sandbox.path },
    outputs: isObject(value) ? value : { result: value },
    nodes: Object.fromEntries(Object.entries(draft.nodes).map(([name, node]) => [name, complete(name, node)])),
    usage: totalOf(spending),
    workspace: record.workspace,
  };
  for (const recorder of recordersOf(run)) await recorder.runEnded?.(report);
  await writeJson(folder.report, report);
}

/** The outputs of a closed run as the workflow's result. Those that do not fit become references. */
export function resultOf(folder: RunFolder): JsonObject {
  let room = RESULT_BYTES;
  const fit = (value: Json): Json => {
    const bytes = Buffer.byteLength(JSON.stringify(value));
    if (bytes > room) return { truncated: true, bytes, preview: toText(value).slice(0, 200) };
    room -= bytes;
    return value;
  };
  const { outputs = {} } = readJson<RunReport>(folder.report) ?? {};
  return Object.fromEntries(Object.entries(outputs).map(([name, value]) => [name, fit(value)]));
}
