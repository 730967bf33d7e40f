// Stands in for a node with a reply from `--replies`.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { appendJsonLine, PRIVATE_FILE, readJsonLines } from '../../host/files.ts';
import type { Replies, Reply } from '../../host/tickets.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import { own, toText } from '../../pipe/json.ts';
import { isReported, lineageOf, type PlacedNode } from '../../pipe/walk.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { journal } from '../phase.ts';

/** An agent that a front end made up goes by the name of the node that the user wrote around it. */
export function repliesFor(replies: Replies | undefined, placed: PlacedNode): Reply[] | undefined {
  const named = own(replies, placed.name);
  if (named || placed.node.work.kind !== 'agent') return named;
  return own(replies, lineageOf(placed).find(isReported)?.name ?? '*') ?? own(replies, '*');
}

/** The node's next reply, or the same one again if this attempt has asked before. */
export function nextReply({ run, placed, folder }: Attempt): Reply | undefined {
  const list = repliesFor(run.record.overrides.replies, placed);
  if (!list) return undefined;
  // Named after the replies, so that a retry with other ones starts from their first.
  const id = createHash('sha256')
    .update(JSON.stringify([placed.name, list]))
    .digest('hex')
    .slice(0, 16);
  const calls = join(run.folder.path, `calls-${id}.jsonl`);
  const call = relative(run.folder.path, folder);
  appendJsonLine(calls, call);
  return list[Math.min([...new Set(readJsonLines<string>(calls))].indexOf(call), list.length - 1)];
}

export function writeInto(path: string, content: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** Writes the reply's files, and its text as the log and the output. */
export function playReply(attempt: Attempt, { text = '', files = {}, error }: Reply): Produced {
  const { run, workspace, placed } = attempt;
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
  const folder = join(attempt.folder, 'body.1');
  journal(attempt, 'body', folder);
  writeFileSync(join(folder, 'stdout'), text, { mode: PRIVATE_FILE });
  writeFileSync(join(folder, 'stderr'), error ?? '', { mode: PRIVATE_FILE });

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
