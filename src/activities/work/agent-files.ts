// Files by which an agent delivers. Only those that this attempt wrote count, or an old verdict would steer the run.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { listFolder, readJson, writeDurably, writeJson } from '../../host/files.ts';
import type { AgentWork } from '../../pipe/agent.ts';
import { messageOf } from '../../pipe/failure.ts';
import { own } from '../../pipe/json.ts';
import { formatBytes, LIMITS } from '../../pipe/limits.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { recordChecks } from '../checks.ts';
import { sizeOf } from '../outputs.ts';
import { textIn } from '../scope.ts';

export const notedFile = (attemptFolder: string): string => join(attemptFolder, 'files-before.json');

export const outputFileOf = ({ workspace, scope }: Attempt, { outputFile }: AgentWork): string | undefined =>
  outputFile && resolve(workspace, textIn(scope, outputFile));

/** Changes with every write, also one of the same content. Undefined for what is not a file. */
function stampOf(path: string): string | undefined {
  const stats = existsSync(path) ? statSync(path, { bigint: true }) : undefined;
  return stats?.isFile() ? `${stats.ino} ${stats.size} ${stats.ctimeNs}` : undefined;
}

function watchedFiles(attempt: Attempt, work: AgentWork): string[] {
  const { workspace } = attempt;
  const file = outputFileOf(attempt, work);
  const inRoot = work.namedOutputs ? listFolder(workspace).map((name) => join(workspace, name)) : [];
  return file ? [...inRoot, file] : inRoot;
}

/** Comes before the work. */
export async function noteFiles(attempt: Attempt, work: AgentWork): Promise<void> {
  if ((!work.namedOutputs && !work.outputFile) || existsSync(notedFile(attempt.folder))) return;
  const stamps = watchedFiles(attempt, work).map((path) => [path, stampOf(path)]);
  await writeJson(notedFile(attempt.folder), Object.fromEntries(stamps));
}

export function writtenFiles(attempt: Attempt, work: AgentWork): string[] {
  const before = readJson<Record<string, string>>(notedFile(attempt.folder));
  return watchedFiles(attempt, work)
    .filter((path) => ![undefined, own(before, path)].includes(stampOf(path)))
    .sort();
}

function readArtifact(attempt: Attempt, work: AgentWork, path: string): Buffer {
  if (!stampOf(path)) throw new Error(`${path} was not written.`);
  if (!writtenFiles(attempt, work).includes(path))
    throw new Error(`${path} is from before this attempt. Write it again.`);
  if (sizeOf(path) > LIMITS.outputBytes) throw new Error(`${path} is over ${formatBytes(LIMITS.outputBytes)}.`);
  return readFileSync(path);
}

/** The copy is made once, so that a gate or a later node may change the file. */
export async function withOutputFile(attempt: Attempt, work: AgentWork, produced: Produced): Promise<Produced> {
  const path = outputFileOf(attempt, work);
  if (!path) return produced;
  const copy = join(attempt.folder, 'output-file');
  let content: Buffer | undefined;
  try {
    content = existsSync(copy) ? undefined : readArtifact(attempt, work, path);
  } catch (error) {
    const check = { name: 'file_readable', passed: false, message: `Failed to read artifact: ${messageOf(error)}` };
    return { ...produced, failure: await recordChecks(attempt, [check]) };
  }
  if (content) await writeDurably(copy, content);
  const file = relative(attempt.run.folder.path, copy);
  return { ...produced, said: produced.said ?? produced.output?.file, output: { file, as: 'text' } };
}
