import { findRun } from './execution.ts';
import { createHandle } from './handle.ts';
import { listRuns } from './list.ts';
import { Session, type Settings } from './session.ts';
import { startRun } from './start.ts';
import type { Client } from './types.ts';

export function openClient(settings: Settings): Client {
  const session = new Session(settings);
  return {
    start: async (pipe, options = {}) => createHandle(session, await startRun(session, pipe, options)),
    get: async (id) => createHandle(session, await findRun(session, id)),
    list: ({ limit = 20 } = {}) => listRuns(session, limit),
    close: () => session.close(),
  };
}
