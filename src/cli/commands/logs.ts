import { setTimeout as delay } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { folderOf } from '../../client/handle.ts';
import { createClient } from '../../client.ts';
import { readJson } from '../../host/files.ts';
import { isOfNode, LogReader, type Stream } from '../../host/logs.ts';
import { Refusal } from '../../host/refusal.ts';
import type { RunFolder } from '../../host/run-folder.ts';
import type { Pipe } from '../../pipe/model.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import { placeNodes } from '../../pipe/walk.ts';
import { EXIT } from '../exit.ts';
import { createLogPrinter } from '../log-printer.ts';
import { note } from '../output.ts';

const POLL_MS = 200;

interface Flags {
  follow?: boolean;
  stream?: Stream;
  raw?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<run>', "the run's id")
    .argument('[node]', 'only this node, and with it the nodes of a sub-pipe that it calls')
    .option('-f, --follow', 'keep printing until the run ends')
    .addOption(new Option('--stream <stream>', 'only this stream').choices(['stdout', 'stderr']))
    .addOption(new Option('--raw', 'the exact bytes, secrets masked, for a file or a pipe').conflicts('json'))
    .option('--json', 'print one JSON object a line')
    .action(logs);
}

async function logs(id: string, node: string | undefined, { follow, stream, raw, json }: Flags): Promise<void> {
  if (raw && process.stdout.isTTY) throw new Refusal('--raw does not write to a terminal. Redirect it to a file.');
  process.on('SIGINT', () => process.exit(EXIT.interrupted));
  const run = await createClient({ onNotice: note }).get(id);
  const folder = folderOf(run);
  if (node !== undefined) checkNode(folder, node);

  const reader = new LogReader(folder, { node, stream });
  const printer = createLogPrinter(raw ? 'raw' : json ? 'json' : 'text', node);
  const ended = follow ? run.wait() : Promise.resolve();
  let isLast = !follow;
  const stop = (): void => {
    isLast = true;
  };
  ended.then(stop, stop);
  for (let done = false; !done; ) {
    done = isLast;
    for await (const piece of reader.read({ toEnd: done })) await printer.write(piece);
    if (!done) await delay(POLL_MS);
  }
  await printer.end();
  await ended;
}

function checkNode(folder: RunFolder, node: string): void {
  const pipe = readJson<Pipe>(folder.pipe);
  const names = pipe ? placeNodes(pipe).map(({ name }) => name) : [];
  if (names.some((name) => isOfNode(name, node))) return;
  throw new Refusal(`The run has no node "${node}". ${didYouMean(node, names) ?? '`penstock status RUN` lists them.'}`);
}
