// Turns what the workflow gathered inside a container into the container's own result.
import { open } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { PRIVATE_FILE } from '../../host/files.ts';
import type { OutputFile } from '../../host/run-folder.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import type { Json } from '../../pipe/json.ts';
import { formatBytes, LIMITS } from '../../pipe/limits.ts';
import type { ContainerWork, ForEachWork } from '../../pipe/model.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { readOutput, readResult, valueFile } from '../outputs.ts';
import type { Gathered } from '../protocol.ts';
import { valueIn } from '../scope.ts';

type Items = NonNullable<Gathered['items']>;

export async function closeContainer(attempt: Attempt, work: ContainerWork): Promise<Produced> {
  const { failure, result, items } = attempt.request.gathered ?? {};
  const { folder } = attempt.run;
  if (work.kind === 'forEach' && items && !failure) return { output: await collect(attempt, work, items) };
  if (result === undefined) return { failure };
  if (work.kind === 'call' && work.pipe.outputs && !failure) return { output: valueFile(folder, result) };
  const { output, said, stdout, stderr, exitCode, verdict, comment, conversation } = readResult(folder, result) ?? {};
  return { output, said, stdout, stderr, exitCode, verdict, comment, conversation, failure };
}

/** Holds one item's output in memory at a time. */
async function collect(attempt: Attempt, work: ForEachWork, items: Items): Promise<OutputFile> {
  const path = join(attempt.folder, 'items.json');
  const skipped = new Set(items.skipped);
  const file = await open(path, 'w', PRIVATE_FILE);
  try {
    let bytes = 0;
    await file.appendFile('[');
    for (let index = 0; index < items.count; index++) {
      const value = skipped.has(index) ? null : outputOfItem(attempt, work, items, index);
      const entry = (index > 0 ? ',' : '') + JSON.stringify(value);
      bytes += Buffer.byteLength(entry);
      if (bytes > LIMITS.outputBytes) {
        throw new NodeFailure(
          'limit',
          `The items' outputs together pass the limit of ${formatBytes(LIMITS.outputBytes)}.`,
        );
      }
      await file.appendFile(entry);
    }
    await file.appendFile(']');
  } finally {
    await file.close();
  }
  return { file: relative(attempt.run.folder.path, path), as: 'json' };
}

function outputOfItem({ run, scope }: Attempt, { failedItem }: ForEachWork, items: Items, index: number): Json {
  const { output, failure } = readResult(run.folder, items.retried?.[index] ?? `${items.prefix}[${index}]`) ?? {};
  if (!failure) return output ? readOutput(run.folder, output) : null;
  const bindings = { ...scope.bindings, item: { list: `${items.prefix}:items`, index } };
  const error = { status: 'failed', error: failure.message };
  return failedItem ? valueIn({ ...scope, bindings, output: () => error }, failedItem) : null;
}
