// Runs one case of a test file on the engine, and clears up after it.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestCase } from '../../formats/index.ts';
import { Refusal } from '../../host/refusal.ts';
import { readNotes } from '../../host/rehearsal.ts';
import { projectStateFolder, runFolder } from '../../host/run-folder.ts';
import { messageOf } from '../../pipe/failure.ts';
import { TEST_RUN_PREFIX } from '../../pipe/messages.ts';
import type { Pipe } from '../../pipe/model.ts';
import { formatDuration } from '../../pipe/retry.ts';
import type { RunRef } from '../execution.ts';
import { createHandle } from '../handle.ts';
import { type Launch, launchOf } from '../launch.ts';
import type { Session } from '../session.ts';
import { startWithTicket } from '../start.ts';
import { movedTo, withoutRetryDelays } from './adapt.ts';
import { judge, judgeEnding } from './judge.ts';
import type { Mismatch } from './match.ts';
import { setStage } from './stage.ts';

const CANCEL_MS = 15_000;

export interface CaseResult {
  name: string;
  passed: boolean;
  ms: number;
  /** What kept the case from being judged, or makes its run worthless. */
  problems: string[];
  differences: (Mismatch & { line: number })[];
  /** Why the run failed, or was refused. */
  error?: string;
  /** The run's id and the temporary folder, if they were kept. */
  run?: string;
  folder?: string;
}

interface Findings {
  problems?: string[];
  mismatches?: Mismatch[];
  error?: string;
  run?: RunRef;
}

export interface CaseOptions {
  /** Keep the files of a case that passes, too. */
  keep?: boolean;
  signal: AbortSignal;
}

/** Starts the engine, so that no case's time goes on that. */
export async function prepareEngine(session: Session): Promise<void> {
  await session.ready();
  if (session.target.local || (await session.hasWorker(session.state.queue))) return;
  throw new Refusal(
    `No worker on ${session.target.address} shares this machine's state folder, and a test needs one. ` +
      'Run `penstock worker` here, or unset TEMPORAL_ADDRESS to use the local engine.',
  );
}

export async function runCase(session: Session, pipe: Pipe, test: TestCase, options: CaseOptions): Promise<CaseResult> {
  const startedAt = Date.now();
  const folder = realpathSync(mkdtempSync(join(session.settings.env.TMPDIR || tmpdir(), 'penstock-test-')));
  const expiry = new AbortController();
  const late = new Error(`It did not end in ${formatDuration(test.timeoutMs)}. Raise "timeout" if it needs longer.`);
  const timer = setTimeout(() => expiry.abort(late), Math.min(test.timeoutMs, 2 ** 31 - 1));
  const findings = await perform(session, pipe, test, folder, AbortSignal.any([options.signal, expiry.signal]))
    .catch((error: unknown): Findings => ({ problems: [messageOf(error)] }))
    .finally(() => clearTimeout(timer));

  const { problems = [], mismatches = [], error, run } = findings;
  const passed = problems.length + mismatches.length === 0;
  const differences = mismatches.map((one) => ({ ...one, line: test.lineOf(['expect', ...one.path]) }));
  const result = { name: test.name, passed, ms: Date.now() - startedAt, problems, differences, error };
  if (options.keep || (!passed && run)) return { ...result, run: run?.id, folder };
  await clearUp(session, folder, test.in_place ? undefined : run);
  return result;
}

async function perform(
  session: Session,
  original: Pipe,
  test: TestCase,
  root: string,
  signal: AbortSignal,
): Promise<Findings> {
  const { settings } = session;
  const { inputs, message, file, replies = {}, send, expect = {} } = test;
  const refused = (error: unknown): Findings => {
    if (!(error instanceof Refusal)) throw error;
    return { mismatches: judgeEnding(expect, 'refused', error.message), error: error.message };
  };
  const { project, env } = await setStage(root, test, original, settings, signal);
  const pipe = withoutRetryDelays(test.in_place ? original : movedTo(original, settings.project, project));
  let launch: Launch;
  try {
    launch = await launchOf({ ...settings, project, env }, pipe, { inputs, message, file, replies });
  } catch (error) {
    return refused(error);
  }
  const overrides = { ...launch.overrides, rehearsal: { send } };
  const id = TEST_RUN_PREFIX + randomBytes(4).toString('hex');
  const run = await startWithTicket(session, { ...launch, overrides, run: id, project, env }, signal);
  const handle = createHandle(session, run);
  try {
    const report = await handle.wait({ signal });
    const folder = runFolder(session.state, run.key ?? run.first);
    const unscripted = new Set(readNotes(folder).flatMap(({ kind, node }) => (kind === 'unscripted' ? node : [])));
    if (unscripted.size > 0) {
      return { run, problems: [...unscripted].map((node) => `"${node}" was reached, but "replies" has none for it.`) };
    }
    return { run, mismatches: judge(expect, { pipe, report, folder }), error: report.error ?? undefined };
  } catch (error) {
    if (!signal.aborted) return { run, ...refused(error) };
    await handle.cancel();
    await handle.wait({ signal: AbortSignal.timeout(CANCEL_MS) }).catch(() => {});
    return { run, problems: [messageOf(signal.reason)] };
  }
}

/** What cannot be removed changes no verdict. */
async function clearUp({ state }: Session, root: string, run: RunRef | undefined): Promise<void> {
  const remove = (path: string): Promise<void> => rm(path, { recursive: true, force: true });
  await Promise.allSettled([
    remove(root),
    remove(projectStateFolder(state, join(root, 'project'))),
    run && remove(runFolder(state, run.key ?? run.first).path),
  ]);
}
