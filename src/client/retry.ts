import { readJson } from '../host/files.ts';
import { Refusal } from '../host/refusal.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { Pipe } from '../pipe/model.ts';
import type { RunReport } from '../pipe/report.ts';
import { planRetry } from '../pipe/retry-plan.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { isReported, placeNodes } from '../pipe/walk.ts';
import { findRun, type RunRef, requireFiles } from './execution.ts';
import { reportOf } from './inspect.ts';
import { checkInputs, loadPipe, readOverrides } from './launch.ts';
import type { Session } from './session.ts';
import { startWithTicket } from './start.ts';
import type { RetryOptions } from './types.ts';

export async function retryRun(
  session: Session,
  run: RunRef,
  options: RetryOptions,
): Promise<{ next: RunRef; plan: ReturnType<typeof planRetry> }> {
  const latest = await reportOf(session, run);
  if (latest.status !== 'failed' && latest.status !== 'cancelled') {
    const state = latest.status === 'completed' ? 'completed' : `is ${latest.status}`;
    throw new Refusal(`Run "${run.id}" ${state}. Only a run that failed or was cancelled can be retried.`);
  }
  if ((await findRun(session, run.id)).first !== run.first) {
    throw new Refusal(`Run "${run.id}" has been retried, or its id used again. Get the run again and retry that.`);
  }
  const { folder, record } = requireFiles(session.state, run);
  const before = readJson<Pipe>(folder.pipe);
  if (!before) throw new Refusal(`${folder.pipe} is missing, so run "${run.id}" cannot go on. Start a new run.`);
  const { project } = record;
  const { path, format } = before.source;
  const scripted = (options.replies ?? record.overrides.replies) !== undefined;
  const pipe = await loadPipe({ ...session.settings, project }, path, { format, scripted });
  const { from } = options;
  if (from !== undefined) checkNode(pipe, from);
  // After a retry that was refused, the folder still has the report of the one before.
  const plan = planRetry(before, pipe, readJson<RunReport>(folder.report) ?? latest, from);
  const next = await startWithTicket(
    session,
    {
      ...{ run: run.id, pipe, project, env: session.settings.env },
      inputs: checkInputs(pipe, stillDeclared(pipe, record.inputs)),
      overrides: readOverrides(pipe, options, record.overrides),
      retry: { key: folder.key, from },
    },
    options.signal,
  );
  return { next, plan };
}

function checkNode(pipe: Pipe, name: string): void {
  const names = placeNodes(pipe)
    .filter(isReported)
    .map((placed) => placed.name);
  if (names.includes(name)) return;
  const hint = didYouMean(name, names) ?? '`penstock status RUN` lists its nodes.';
  throw new Refusal(`Pipe "${pipe.name}" has no node "${name}" to start from. ${hint}`);
}

function stillDeclared(pipe: Pipe, inputs: JsonObject): JsonObject {
  const isDeclared = ([name]: [string, unknown]): boolean => pipe.inputs.some((input) => input.name === name);
  return pipe.openInputs ? inputs : Object.fromEntries(Object.entries(inputs).filter(isDeclared));
}
