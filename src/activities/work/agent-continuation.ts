// After a `retry`, an agent that a budget or a cancellation stopped goes on from where it was, as after a restart.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type AgentOutcome, jobFile, outcomeFile, progressFile } from '../../agents/job.ts';
import { agentLogFiles } from '../../host/agent-log.ts';
import { listFolder, readJson, writeDurably } from '../../host/files.ts';
import type { FailureKind } from '../../pipe/failure.ts';
import type { Attempt } from '../attempt.ts';
import { readResult } from '../outputs.ts';
import { notedFile } from './agent-files.ts';

const STOPS: (FailureKind | undefined)[] = ['budget', 'cancelled', 'aborted'];

function stoppedAttempt({ run, request, folder, number }: Attempt): string | undefined {
  if (number !== 1 || run.record.generation === 1) return undefined;
  const latest = listFolder(dirname(folder))
    .filter((name) => /^\d+\.\d+$/.test(name) && existsSync(jobFile(join(dirname(folder), name))))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
    .at(-1);
  if (latest === undefined) return undefined;
  const earlier = join(dirname(folder), latest);
  const generation = Number.parseInt(latest, 10);
  // `since` is later if the node, or one that it depends on, was edited or ran again.
  if (generation < request.since || existsSync(join(earlier, 'failure.json'))) return undefined;
  const result = readResult(run.folder, request.step);
  return result && result.generation >= generation && !STOPS.includes(result.failure?.kind) ? undefined : earlier;
}

export async function adoptStoppedAttempt(attempt: Attempt): Promise<void> {
  const earlier = existsSync(jobFile(attempt.folder)) ? undefined : stoppedAttempt(attempt);
  if (!earlier) return;
  const outcome = readJson<AgentOutcome>(outcomeFile(earlier));
  const files = [
    ...listFolder(earlier).flatMap((name) => (/^transcript\..*\.jsonl$/.test(name) ? join(earlier, name) : [])),
    ...Object.values(agentLogFiles(earlier)),
    progressFile(earlier),
    notedFile(earlier),
    // It may have been stopped in its checks, with the conversation over.
    ...(outcome && !('failure' in outcome) ? [outcomeFile(earlier)] : []),
  ];
  for (const file of files.filter(existsSync))
    await writeDurably(join(attempt.folder, basename(file)), readFileSync(file));
}
