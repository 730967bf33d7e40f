import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, InvalidArgumentError } from 'commander';
import { Session } from '../../client/session.ts';
import { addTrigger, removeTrigger, runTrigger, setPaused } from '../../client/triggers/manage.ts';
import { findTrigger } from '../../client/triggers/naming.ts';
import { reportOn, type TriggerReport } from '../../client/triggers/report.ts';
import { syncTriggers } from '../../client/triggers/sync.ts';
import { listTriggers, type StoredTrigger } from '../../host/triggers.ts';
import { isObject, type JsonObject, tryParseJson } from '../../pipe/json.ts';
import { formatDuration } from '../../pipe/retry.ts';
import { EXIT } from '../exit.ts';
import { type InputFlags, readInputFlags, withInputFlags } from '../options.ts';
import { note, print, printJson, printTable } from '../output.ts';
import { definitionFrom, type TriggerFlags, withTriggerFlags } from '../trigger-flags.ts';
import { commandFor } from '../wording.ts';

const LISTENER_MS = 5000;

interface Flags {
  json?: boolean;
}

export function define(command: Command): void {
  const session = new Session({ env: { ...process.env }, project: process.cwd(), onNotice: note });
  const sub = (name: string, description: string): Command =>
    command.command(name).description(description).option('--json', 'print JSON');
  const named = (name: string, description: string): Command => sub(name, description).argument('<name>');
  withTriggerFlags(sub('add', 'Start a pipe on a schedule, when files change, or on an HTTP request'))
    .argument('<pipe>', 'a name from `penstock list`')
    .action((pipe, flags) => add(session, pipe, flags));
  sub('sync', "Make the triggers in this project's pipes the live ones").action((flags) => sync(session, flags));
  sub('list', 'List the triggers of all projects').action((flags) => list(session, flags));
  named('pause', 'Keep a trigger from firing').action((name, flags) => pause(session, name, true, flags));
  named('resume', 'Let a paused trigger fire again').action((name, flags) => pause(session, name, false, flags));
  withInputFlags(named('run', "Start a trigger's run now, and print its id"))
    .option('--payload <json>', 'stand in for the event, as in \'{"body": {"ref": "main"}}\'', jsonObject)
    .action((name, flags) => run(session, name, flags));
  named('remove', 'Remove a trigger; its open runs go on').action((name, flags) => remove(session, name, flags));
}

function jsonObject(text: string): JsonObject {
  const value = tryParseJson(text);
  if (isObject(value)) return value;
  throw new InvalidArgumentError('It must be a JSON object.');
}

function describe(trigger: TriggerReport): string {
  switch (trigger.kind) {
    case 'cron':
      return `${trigger.schedule} (${trigger.timeZone})`;
    case 'interval':
      return `every ${formatDuration(trigger.everyMs)}`;
    case 'watch':
      return `${trigger.events.join(', ')} of ${trigger.patterns.map((one) => join(trigger.folder, one)).join(' ')}`;
    case 'webhook':
      return `POST ${trigger.url}`;
  }
}

/** Reports on a trigger that was just made live, and says if it will not fire. */
async function announce(session: Session, trigger: StoredTrigger, showSecret: boolean): Promise<TriggerReport> {
  const report = await reportOn(session, trigger);
  if (report.scheduleId && !report.paused && !report.next) note(`The schedule of "${report.name}" has no time ahead.`);
  if (report.url && session.target.local && !(await isServed(report.url))) {
    note(`Penstock does not answer at ${report.url} yet. If another program has the port, choose another address.`);
  }
  return showSecret ? { ...report, secret: trigger.secret } : report;
}

async function isServed(url: string): Promise<boolean> {
  const signal = AbortSignal.timeout(LISTENER_MS);
  for (; !signal.aborted; await sleep(50)) {
    const response = await fetch(url, { method: 'HEAD', redirect: 'manual', signal }).catch(() => undefined);
    if (response) return response.status === 405 && response.headers.get('server') === 'Penstock';
  }
  return false;
}

function printChange(change: string, report: TriggerReport): void {
  const when = report.paused ? ', paused' : report.next ? `, next at ${report.next}` : '';
  print(`${change} ${report.name}: ${describe(report)}${when}`);
  if (report.secret) print(`  Its secret, shown only now: ${report.secret}`);
}

async function add(session: Session, pipe: string, flags: Flags & TriggerFlags): Promise<void> {
  const definition = definitionFrom(flags);
  const options = { ...(await readInputFlags(flags)), listen: flags.listen };
  const report = await announce(session, await addTrigger(session, pipe, definition, options), !flags.secretEnv);
  if (flags.json) printJson(report);
  else printChange('added', report);
}

async function sync(session: Session, { json }: Flags): Promise<void> {
  const { changes, problems } = await syncTriggers(session);
  const triggers = [];
  for (const { change, trigger, hasNewSecret = false } of changes) {
    const report = change === 'removed' ? undefined : await announce(session, trigger, hasNewSecret);
    triggers.push({ change, name: trigger.name, ...report });
    if (json) continue;
    if (report) printChange(change, report);
    else print(`removed ${trigger.name}`);
  }
  if (json) printJson({ triggers, problems });
  else if (problems.length > 0) note(problems.join('\n\n'));
  else if (changes.length === 0) note('No pipe on offer here has triggers.');
  if (problems.length > 0) process.exitCode = EXIT.refused;
}

async function list(session: Session, { json }: Flags): Promise<void> {
  const triggers = await Promise.all(listTriggers(session.state).map((trigger) => reportOn(session, trigger)));
  if (json) return printJson({ triggers });
  if (triggers.length === 0) return note('There are no triggers. See `penstock trigger add --help`.');
  const rows = triggers.map((one) => [one.name, one.pipe, one.status, one.next ?? '', describe(one)]);
  printTable([['NAME', 'PIPE', 'STATUS', 'NEXT', 'FIRES ON'], ...rows]);
  if (triggers.some(({ status }) => status === 'missing')) {
    note('Temporal has no schedule for a missing trigger. `penstock trigger resume NAME` makes it again.');
  }
}

async function pause(session: Session, name: string, paused: boolean, { json }: Flags): Promise<void> {
  const report = await reportOn(session, await setPaused(session, findTrigger(session.state, name), paused));
  if (json) printJson(report);
  else print(`${paused ? 'paused' : 'resumed'} ${report.name}`);
}

async function run(
  session: Session,
  name: string,
  flags: Flags & InputFlags & { payload?: JsonObject },
): Promise<void> {
  const trigger = findTrigger(session.state, name);
  const id = await runTrigger(session, trigger, { ...(await readInputFlags(flags)), payload: flags.payload ?? {} });
  if (flags.json) return printJson({ run: id, pipe: trigger.pipe, trigger: trigger.name });
  print(id);
  note(`Follow it with: ${commandFor('wait', id)}`);
}

async function remove(session: Session, name: string, { json }: Flags): Promise<void> {
  const trigger = findTrigger(session.state, name);
  await removeTrigger(session, trigger);
  if (json) printJson({ name: trigger.name, removed: true });
  else print(`removed ${trigger.name}`);
  if (trigger.file) note(`The next \`trigger sync\` adds it again, unless you take it out of ${trigger.file}.`);
}
