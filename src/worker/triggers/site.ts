import type { WorkflowClient } from '@temporalio/client';
import type { Logger } from '@temporalio/common';
import type { StateFolder } from '../../host/state-folder.ts';

/** What a worker lends to its triggers. */
export interface Site {
  state: StateFolder;
  workflows: WorkflowClient;
  log: Logger;
}

/** GitHub gives up on a delivery after ten seconds. */
const CALL_MS = 8000;

export const inTime = <T>({ workflows }: Site, request: (workflows: WorkflowClient) => Promise<T>): Promise<T> =>
  workflows.withDeadline(Date.now() + CALL_MS, () => request(workflows));
