// Turns a trigger's definition into what is stored, refusing whatever could only fail when it fires.
import { randomBytes, randomUUID } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { findPipeByName } from '../../formats/index.ts';
import { enginePort, LOOPBACK } from '../../host/engine/ports.ts';
import { parseListenAddress } from '../../host/listen-address.ts';
import { withHome } from '../../host/paths.ts';
import { listProjects } from '../../host/projects.ts';
import { Refusal } from '../../host/refusal.ts';
import { holdsSecret, secretsOf } from '../../host/secrets.ts';
import type { Environment } from '../../host/state-folder.ts';
import { listTriggers, type StoredTrigger, type TriggerOf } from '../../host/triggers.ts';
import type { Pipe, Trigger } from '../../pipe/model.ts';
import { triggerProblems } from '../../pipe/triggers.ts';
import type { Session } from '../session.ts';
import { isEvery, timeZoneOf } from './cron.ts';
import { inputProblems } from './payload.ts';
import { SCHEDULE_DEFAULTS, type Scheduled } from './schedules.ts';

/** Next to the Web UI's. */
const WEBHOOK_PORT_OFFSET = 1001;
const SHORTEST_SECRET = 8;

export interface Origin {
  file?: string;
  listen?: string;
  /** What it replaces, whose secret and address it keeps. */
  earlier?: StoredTrigger;
}

export async function defineTrigger(
  session: Session,
  pipe: Pipe,
  definition: Trigger,
  origin: Origin,
): Promise<StoredTrigger> {
  const { env } = session.settings;
  const project = realpathSync(session.settings.project);
  await checkOnOffer(session, pipe, project);
  const problems = [...ruleProblems(definition), ...inputProblems(pipe, definition)];
  if (holdsSecret(JSON.stringify(definition.inputs ?? {}), secretsOf(pipe, env))) {
    problems.push("An input holds a secret, which Temporal's history would show. Have the pipe read it from env.");
  }
  if (problems.length > 0) throw new Refusal(problems.join('\n'));
  const common = { pipe: pipe.name, project, file: origin.file, paused: !definition.enabled, revision: randomUUID() };
  const trigger: StoredTrigger = { ...definition, ...common };
  if (trigger.kind === 'webhook') return webhookOf(session, trigger, origin);
  return trigger.kind === 'watch' ? watchOf(trigger, env) : scheduleOf(trigger);
}

function ruleProblems(trigger: Trigger): string[] {
  const isForTemporal = trigger.kind === 'cron' && isEvery(trigger.schedule);
  return triggerProblems(trigger)
    .filter(({ about }) => !(isForTemporal && about === 'main'))
    .map(({ message, fix }) => `${message} ${fix}`);
}

/** A trigger's runs find their pipe by name, among all the registered projects. */
async function checkOnOffer({ settings: { env }, state }: Session, pipe: Pipe, project: string): Promise<void> {
  const found = await findPipeByName(pipe.name, { project, env });
  if (!('path' in found) || realpathSync(found.path) !== realpathSync(pipe.source.path)) {
    throw new Refusal(
      `A trigger starts its pipe by name, and "${pipe.name}" does not lead to ${pipe.source.path} in this project. ` +
        'Put the file in ./definitions or ./.penstock/pipes, under a name of its own.',
    );
  }
  for (const other of listProjects(state).filter(({ folder }) => folder !== project)) {
    if ('path' in (await findPipeByName(pipe.name, { project: other.folder, env: other.env }))) {
      throw new Refusal(
        `The project ${other.folder} also offers a pipe named "${pipe.name}". ` +
          'Rename one of them, or withdraw that project with `penstock engine forget FOLDER`.',
      );
    }
  }
}

function scheduleOf(trigger: Scheduled): Scheduled {
  const { overlap = SCHEDULE_DEFAULTS.overlap, catchUpMs = SCHEDULE_DEFAULTS.catchUpMs } = trigger;
  if (trigger.kind === 'interval') return { ...trigger, overlap, catchUpMs };
  return { ...trigger, overlap, catchUpMs, timeZone: timeZoneOf(trigger.timeZone) };
}

function watchOf(trigger: TriggerOf<'watch'>, env: Environment): StoredTrigger {
  const expanded = (path: string): string => withHome(path, env);

  return { ...trigger, folder: expanded(trigger.folder), patterns: trigger.patterns.map(expanded) };
}

function webhookOf(
  { settings: { env }, state }: Session,
  trigger: TriggerOf<'webhook'>,
  origin: Origin,
): StoredTrigger {
  const { name, secretEnv } = trigger;
  const earlier = origin.earlier?.kind === 'webhook' ? origin.earlier : undefined;
  const path = `/${trigger.path.split('/').filter(Boolean).join('/')}`;
  const wanted = origin.listen ?? (env.PENSTOCK_WEBHOOK_ADDRESS || earlier?.listen);
  const { host, port } = wanted
    ? parseListenAddress(wanted, 'webhooks')
    : { host: LOOPBACK, port: enginePort(env) + WEBHOOK_PORT_OFFSET };
  if (port < 1 || port > 65_535) throw new Refusal(`Webhooks cannot be served on port ${port}. Choose another.`);
  const listen = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  for (const other of listTriggers(state)) {
    if (other.kind !== 'webhook' || other.name === name || !other.listen?.endsWith(`:${port}`)) continue;
    if (other.listen !== listen) {
      throw new Refusal(`The trigger "${other.name}" listens on ${other.listen}. Use that address, or another port.`);
    }
    if (other.path === path) throw new Refusal(`The trigger "${other.name}" has the path ${path}. Choose another.`);
  }
  const made = (!earlier?.secretEnv && earlier?.secret) || randomBytes(24).toString('hex');
  const secret = secretEnv === undefined ? made : (env[secretEnv]?.trim() ?? '');
  if (secret.length < SHORTEST_SECRET) {
    throw new Refusal(`Set ${secretEnv} to the webhook's secret, of at least ${SHORTEST_SECRET} characters.`);
  }
  return { ...trigger, path, listen, secret };
}
