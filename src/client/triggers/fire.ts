// Starts the runs of triggers. The id of a run comes from what caused it, and Temporal starts each id once.
import { createHash } from 'node:crypto';
import type { WorkflowClient } from '@temporalio/client';
import { findPipeByName, formatDiagnostic, load } from '../../formats/index.ts';
import { listProjects } from '../../host/projects.ts';
import { Refusal } from '../../host/refusal.ts';
import { maskValue, secretsOf } from '../../host/secrets.ts';
import type { StateFolder } from '../../host/state-folder.ts';
import type { StoredTrigger } from '../../host/triggers.ts';
import type { JsonObject } from '../../pipe/json.ts';
import type { Pipe } from '../../pipe/model.ts';
import { describeStart } from '../details.ts';
import { sdk } from '../sdk.ts';
import { runPrefix } from './naming.ts';

export interface Firing {
  trigger: StoredTrigger;
  run: string;
  queue: string;
  inputs: JsonObject;
  /** Masked in the inputs, which enter history. */
  secrets: string[];
}

export function runIdFor(trigger: StoredTrigger, cause: unknown): string {
  const hash = createHash('sha256').update(JSON.stringify([trigger.name, cause]));
  return `${runPrefix(trigger)}-${hash.digest('hex').slice(0, 16)}`;
}

/** The trigger's pipe as it is now. */
export async function loadTriggered(
  state: StateFolder,
  { project, pipe: name, secret }: StoredTrigger,
): Promise<{ pipe: Pipe; secrets: string[] }> {
  const env = listProjects(state).find(({ folder }) => folder === project)?.env;
  if (!env)
    throw new Refusal(`The project ${project} is gone. Remove the trigger, and add it where the project is now.`);
  const found = await findPipeByName(name, { project, env });
  if ('problem' in found) throw new Refusal(found.problem);
  const { pipe, diagnostics } = await load(found.path, { project, env });
  if (!pipe) throw new Refusal(diagnostics.map((diagnostic) => formatDiagnostic(diagnostic)).join('\n\n'));
  return { pipe, secrets: [...secretsOf(pipe, env), ...(secret ? [secret] : [])] };
}

/** False if there has been a run with this id. */
export async function startOnce(workflows: WorkflowClient, firing: Firing): Promise<boolean> {
  const { pipe, name } = firing.trigger;
  const inputs = maskValue(firing.inputs, firing.secrets);
  try {
    await workflows.start(pipe, {
      workflowId: firing.run,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      taskQueue: firing.queue,
      args: [inputs],
      ...describeStart(pipe, `${pipe}, started by the trigger ${name}`, inputs),
    });
    return true;
  } catch (error) {
    if (error instanceof sdk().WorkflowExecutionAlreadyStartedError) return false;
    throw error;
  }
}
