import type { WorkflowClient } from '@temporalio/client';
import type { Logger } from '@temporalio/common';
import { type Firing, startOnce } from '../../client/triggers/fire.ts';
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

/** False if there has been a run with this id. */
export async function startFor(site: Site, firing: Omit<Firing, 'queue'>): Promise<boolean> {
  const isNew = await inTime(site, (workflows) => startOnce(workflows, { ...firing, queue: site.state.queue }));
  if (isNew) site.log.info(`The trigger "${firing.trigger.name}" started a run`, { workflowId: firing.run });
  return isNew;
}
