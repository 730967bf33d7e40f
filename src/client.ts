// The library for starting and steering runs. It never loads `@temporalio/worker`.
import { resolve } from 'node:path';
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
  const settings = { env: { ...env }, project: resolve(project), onNotice };
  // Loaded on first use, so that a program that only loads pipes pays nothing for the client.
  let opening: Promise<Client> | undefined;
  const opened = (): Promise<Client> => {
    opening ??= import('./client/open.ts').then(({ openClient }) => openClient(settings));
    return opening;
  };
  return {
    start: async (pipe, options) => (await opened()).start(pipe, options),
    get: async (id) => (await opened()).get(id),
    list: async (options) => (await opened()).list(options),
    close: async () => (await opened()).close(),
  };
}
