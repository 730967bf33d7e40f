import type { RunFolder } from '../host/run-folder.ts';
import { answerRun } from './answer.ts';
import { type RunRef, requireFiles } from './execution.ts';
import { reportOf } from './inspect.ts';
import { retryRun } from './retry.ts';
import { sdk } from './sdk.ts';
import type { Session } from './session.ts';
import type { RunHandle } from './types.ts';
import { waitFor } from './wait.ts';

const origins = new WeakMap<RunHandle, { session: Session; run: RunRef }>();

export function createHandle(session: Session, run: RunRef): RunHandle {
  const { ui, namespace } = session.target;
  const handle: RunHandle = {
    id: run.id,
    url: ui && `${ui}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(run.id)}`,
    status: () => reportOf(session, run),
    wait: (options = {}) => waitFor(session, run, options),
    cancel: () => cancelRun(session, run),
    answer: (answer = {}) => answerRun(session, run, answer),
    async retry(options = {}) {
      const { next, plan } = await retryRun(session, run, options);
      return Object.assign(createHandle(session, next), { plan });
    },
  };
  origins.set(handle, { session, run });
  return handle;
}

/** The run's folder, for commands that read its files. The layout is no part of the library's surface. */
export function folderOf(handle: RunHandle): RunFolder {
  const origin = origins.get(handle);
  if (!origin) throw new TypeError('Not a handle that a client made.');
  return requireFiles(origin.session.state, origin.run).folder;
}

/** A run that has closed needs no cancelling, and a later run with its id is not touched. */
async function cancelRun(session: Session, { id, first }: RunRef): Promise<void> {
  await session.ready();
  try {
    await session.call((workflows) => workflows.getHandle(id, undefined, { firstExecutionRunId: first }).cancel());
  } catch (error) {
    if (!(error instanceof sdk().WorkflowNotFoundError)) throw error;
  }
}
