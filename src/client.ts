// The library for starting and steering runs. It never loads `@temporalio/worker`.
import { resolve } from 'node:path';
import { findRun } from './client/execution.ts';
import { createHandle } from './client/handle.ts';
import { listRuns } from './client/list.ts';
import { Session } from './client/session.ts';
import { startRun } from './client/start.ts';
import type { Client, ClientOptions } from './client/types.ts';

export type {
  Client,
  ClientOptions,
  RetryOptions,
  RunHandle,
  RunSummary,
  StartOptions,
  WaitOptions,
} from './client/types.ts';
export { Refusal } from './host/refusal.ts';
export type { Answer, NodeReport, NodeStatus, PendingApproval, RunReport, RunStatus, Usage } from './pipe/report.ts';

/** Connects on first use, starting the local engine unless the environment names another Temporal. */
export function createClient({ env = process.env, project = '.', onNotice = () => {} }: ClientOptions = {}): Client {
  const session = new Session({ env: { ...env }, project: resolve(project), onNotice });
  return {
    start: async (pipe, options = {}) => createHandle(session, await startRun(session, pipe, options)),
    get: async (id) => createHandle(session, await findRun(session, id)),
    list: ({ limit = 20 } = {}) => listRuns(session, limit),
    close: () => session.close(),
  };
}
