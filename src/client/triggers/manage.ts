import { randomBytes, randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { writeJson } from '../../host/files.ts';
import { registerProject } from '../../host/projects.ts';
import { Refusal } from '../../host/refusal.ts';
import { deleteTrigger, readTrigger, type StoredTrigger, snapshotFile, writeTrigger } from '../../host/triggers.ts';
import { scanWatched } from '../../host/watched-files.ts';
import type { JsonObject } from '../../pipe/json.ts';
import type { Trigger } from '../../pipe/model.ts';
import { checkInputs, givenInputs, loadPipe } from '../launch.ts';
import type { Session } from '../session.ts';
import type { StartOptions } from '../types.ts';
import { defineTrigger } from './define.ts';
import { loadTriggered, startOnce } from './fire.ts';
import { checkName, runPrefix } from './naming.ts';
import { inputsFor } from './payload.ts';
import { deleteSchedule, isScheduled, queueFor, saveSchedule } from './schedules.ts';

type Inputs = Pick<StartOptions, 'inputs' | 'textInputs'>;

export async function addTrigger(
  session: Session,
  nameOrPath: string,
  definition: Trigger,
  options: Inputs & { listen?: string },
): Promise<StoredTrigger> {
  const { state, settings } = session;
  checkName(definition.name);
  if (readTrigger(state, definition.name)) {
    throw new Refusal(`There is a trigger "${definition.name}" already. Remove it first, or choose another name.`);
  }
  const pipe = await loadPipe(settings, nameOrPath);
  const inputs = givenInputs(pipe, options);
  const trigger = await defineTrigger(session, pipe, { ...definition, inputs }, { listen: options.listen });
  await registerProject(state, { folder: trigger.project, env: settings.env });
  await install(session, trigger);
  return trigger;
}

/**
 * Makes a trigger live, or leaves all as it was. Its file comes before its schedule and goes after it, so a crash
 * never leaves a schedule that no command knows of.
 */
export async function install(session: Session, trigger: StoredTrigger): Promise<void> {
  const { state } = session;
  await session.ready();
  const earlier = readTrigger(state, trigger.name);
  if (earlier && isScheduled(earlier) && !isScheduled(trigger)) await deleteSchedule(session, earlier);
  // Changes count from now, not from whenever a worker first looks.
  if (trigger.kind === 'watch') await writeJson(snapshotFile(state, trigger), await scanWatched(state, trigger));
  await writeTrigger(state, trigger);
  try {
    if (isScheduled(trigger)) await saveSchedule(session, trigger);
  } catch (error) {
    if (earlier) await writeTrigger(state, earlier);
    else deleteTrigger(state, trigger.name);
    throw error;
  }
  if (earlier) rmSync(snapshotFile(state, earlier), { force: true });
}

export async function setPaused(session: Session, trigger: StoredTrigger, paused: boolean): Promise<StoredTrigger> {
  // A schedule may also have been paused or deleted in Temporal.
  if (trigger.paused === paused && !isScheduled(trigger)) return session.ready().then(() => trigger);
  const changed = { ...trigger, paused, revision: randomUUID() };
  await install(session, changed);
  return changed;
}

export async function removeTrigger(session: Session, trigger: StoredTrigger): Promise<void> {
  if (isScheduled(trigger)) await session.ready().then(() => deleteSchedule(session, trigger));
  deleteTrigger(session.state, trigger.name);
  rmSync(snapshotFile(session.state, trigger), { force: true });
}

/** Starts a run as a firing would, even of a paused trigger. Gives its id. */
export async function runTrigger(
  session: Session,
  trigger: StoredTrigger,
  options: Inputs & { payload: JsonObject },
): Promise<string> {
  const loaded = await loadTriggered(session.state, trigger);
  const inputs = { ...inputsFor(loaded.pipe, trigger, options.payload), ...givenInputs(loaded.pipe, options) };
  checkInputs(loaded.pipe, inputs);
  await session.ready();
  const run = `${runPrefix(trigger)}-${randomBytes(4).toString('hex')}`;
  const queue = await queueFor(session);
  await session.call((workflows) => startOnce(workflows, { trigger, run, queue, inputs, secrets: loaded.secrets }));
  return run;
}
