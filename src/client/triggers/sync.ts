// Makes the triggers in a project's pipes the live ones. Those added by hand, or from other projects, are left alone.
import { readFileSync, realpathSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { formatDiagnostic, listPipes, load } from '../../formats/index.ts';
import { registerProject } from '../../host/projects.ts';
import { Refusal } from '../../host/refusal.ts';
import { listTriggers, readTrigger, type StoredTrigger } from '../../host/triggers.ts';
import type { Pipe, Trigger } from '../../pipe/model.ts';
import type { Session } from '../session.ts';
import { defineTrigger } from './define.ts';
import { install, removeTrigger } from './manage.ts';
import { syncedName } from './naming.ts';
import { describeSchedule, isScheduled } from './schedules.ts';

export interface Change {
  change: 'added' | 'updated' | 'unchanged' | 'removed';
  trigger: StoredTrigger;
  /** Whether a secret was made for it just now, which its callers have to be told. */
  hasNewSecret?: boolean;
}

interface Wanted {
  pipe: Pipe;
  file: string;
  definition: Trigger;
}

/** A file or a trigger with a problem keeps what it had, and holds up no other. */
export async function syncTriggers(session: Session): Promise<{ changes: Change[]; problems: string[] }> {
  const { state, settings } = session;
  const project = realpathSync(settings.project);
  const synced = listTriggers(state).filter((trigger) => trigger.project === project && trigger.file !== undefined);
  const { wanted, broken, problems } = await readDefinitions(session, project);
  const changes: Change[] = [];
  for (const trigger of synced) {
    if (broken.has(trigger.file) || wanted.some(({ definition }) => definition.name === trigger.name)) continue;
    await removeTrigger(session, trigger);
    changes.push({ change: 'removed', trigger });
  }
  for (const one of wanted) {
    try {
      changes.push(await bringUpToDate(session, one));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      problems.push(`${one.file}: trigger "${one.definition.name}": ${error.message}`);
    }
  }
  return { changes, problems };
}

async function readDefinitions(
  { settings: { env } }: Session,
  project: string,
): Promise<{ wanted: Wanted[]; broken: Set<string | undefined>; problems: string[] }> {
  const found = { wanted: [] as Wanted[], broken: new Set<string | undefined>(), problems: [] as string[] };
  for (const { path: file } of await listPipes({ project, env })) {
    const { pipe, diagnostics } = await load(file, { project, env });
    if (pipe) {
      const named = (pipe.triggers ?? []).map((one) => ({ ...one, name: syncedName(pipe.name, one.name) }));
      found.wanted.push(...named.map((definition) => ({ pipe, file, definition })));
    } else if (readFileSync(file, 'latin1').replaceAll('\0', '').includes('triggers')) {
      found.broken.add(file);
      found.problems.push(...diagnostics.map((diagnostic) => formatDiagnostic(diagnostic)));
    }
  }
  return found;
}

async function bringUpToDate(session: Session, { pipe, file, definition }: Wanted): Promise<Change> {
  const earlier = readTrigger(session.state, definition.name);
  const defined = await defineTrigger(session, pipe, definition, { file, earlier });
  await registerProject(session.state, { folder: defined.project, env: session.settings.env });
  await session.ready();
  const schedule = earlier && isScheduled(earlier) ? await describeSchedule(session, earlier) : undefined;
  if (earlier && isSame(earlier, defined) && (schedule || !isScheduled(earlier))) {
    return { change: 'unchanged', trigger: earlier };
  }
  // A pause by hand lasts until the file itself switches the trigger on or off.
  const paused = earlier?.enabled === defined.enabled ? (schedule?.state.paused ?? earlier.paused) : defined.paused;
  const trigger = { ...defined, paused };
  await install(session, trigger);
  const hasNewSecret = trigger.kind === 'webhook' && !trigger.secretEnv && trigger.secret !== earlier?.secret;
  return { change: earlier ? 'updated' : 'added', trigger, hasNewSecret };
}

function isSame(a: StoredTrigger, b: StoredTrigger): boolean {
  const essence = (trigger: StoredTrigger): unknown =>
    JSON.parse(JSON.stringify({ ...trigger, revision: undefined, paused: undefined }));
  return isDeepStrictEqual(essence(a), essence(b));
}
