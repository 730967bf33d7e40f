// Stands in for a node with a reply from `--replies`.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { appendJsonLine, PRIVATE_FILE, readJsonLines } from '../../host/files.ts';
import { addNote } from '../../host/rehearsal.ts';
import type { Replies, Reply } from '../../host/tickets.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import { own, toText } from '../../pipe/json.ts';
import { scriptName } from '../../pipe/scriptable.ts';
import { type PlacedNode, shownName } from '../../pipe/walk.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { journal, type PhaseEnd } from '../phase.ts';

/** An agent or approval that a front end made up goes by the name of the node that the user wrote around it. */
export function repliesFor(replies: Replies | undefined, placed: PlacedNode): Reply[] | undefined {
  const named = own(replies, placed.name);
  const { kind } = placed.node.work;
  if (named || (kind !== 'agent' && kind !== 'approval')) return named;
  const around = own(replies, shownName(placed));
  const decides = around?.some(({ decision }) => decision !== undefined);
  if (kind === 'approval') return decides ? around : undefined;
  return (decides ? undefined : around) ?? own(replies, '*');
}

/** The node's next reply, or the same one again if this attempt has asked before. */
export function nextReply(attempt: Attempt): Reply | undefined {
  return takeTurn(attempt, attempt.placed.name, repliesFor(attempt.run.record.overrides.replies, attempt.placed));
}

function takeTurn({ run, folder }: Attempt, name: string, list: Reply[] | undefined): Reply | undefined {
  if (!list) return undefined;
  // Named after the replies, so that a retry with other ones starts from their first.
  const id = createHash('sha256')
    .update(JSON.stringify([name, list]))
    .digest('hex')
    .slice(0, 16);
  const calls = join(run.folder.path, `calls-${id}.jsonl`);
  const call = relative(run.folder.path, folder);
  appendJsonLine(calls, call);
  return list[Math.min([...new Set(readJsonLines<string>(calls))].indexOf(call), list.length - 1)];
}

/** The failure of a node that needs a reply and has none. A test hears of it even if the pipe goes on. */
export function unscripted({ run, placed, request }: Attempt, why: string): NodeFailure {
  const node = shownName(placed);
  if (run.record.overrides.rehearsal) addNote(run.folder, { kind: 'unscripted', node, step: request.step });
  return new NodeFailure('host', `The replies have no entry for "${placed.name}", and ${why}`);
}

/** Stands in for a gate, a check or a loop's test, if the replies name it. It passes unless its reply is an error. */
export function playScript(attempt: Attempt, phase: string): PhaseEnd | undefined {
  const { replies } = attempt.run.record.overrides;
  if (!replies || phase === 'body') return undefined;
  const name = scriptName(attempt.placed.name, phase);
  const reply = takeTurn(attempt, name, own(replies, name));
  return reply && { folder: leaveTraces(attempt, phase, reply), exitCode: reply.error === undefined ? 0 : 1 };
}

export function writeInto(path: string, content: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** Writes the reply's files and its log. Gives the folder of the log. */
function leaveTraces(attempt: Attempt, phase: string, { text = '', files = {}, error }: Reply): string {
  const { workspace } = attempt;
  for (const [name, content] of Object.entries(files)) {
    const path = resolve(workspace, name);
    if (relative(workspace, path).split('/')[0] === '..') {
      throw new NodeFailure(
        'host',
        `The scripted reply's file "${name}" is outside the workspace. Give a path inside it.`,
      );
    }
    writeInto(path, toText(content));
  }
  const folder = join(attempt.folder, `${phase}.1`);
  journal(attempt, phase, folder);
  writeFileSync(join(folder, 'stdout'), text, { mode: PRIVATE_FILE });
  writeFileSync(join(folder, 'stderr'), error ?? '', { mode: PRIVATE_FILE });
  return folder;
}

/** The reply's text becomes the output. */
export function playReply(attempt: Attempt, reply: Reply): Produced {
  const { run, placed } = attempt;
  const { error } = reply;
  const folder = leaveTraces(attempt, 'body', reply);
  const isShell = placed.node.work.kind === 'shell';
  const [stdout, stderr] = [
    relative(run.folder.path, join(folder, 'stdout')),
    relative(run.folder.path, join(folder, 'stderr')),
  ];
  return {
    output: { file: stdout, as: isShell ? 'lines' : 'text' },
    ...(isShell && { stdout, stderr, exitCode: error === undefined ? 0 : 1 }),
    failure: error === undefined ? undefined : { kind: isShell ? 'exit' : 'agent', message: error },
  };
}
