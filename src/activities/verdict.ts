// Reads from a step's result what steers the run: the verdict that routes tell apart, and the end of a loop.

import { NodeFailure } from '../pipe/failure.ts';
import { isTruthy } from '../pipe/functions.ts';
import { toText } from '../pipe/json.ts';
import { formatDuration } from '../pipe/retry.ts';
import { hasSignal } from '../pipe/signal.ts';
import type { Attempt, Produced } from './attempt.ts';
import type { OpenRun } from './open-run.ts';
import { inRun, readPart } from './outputs.ts';
import { valueIn } from './scope.ts';
import { runScript } from './script.ts';

/** Signals and verdicts are looked for in this much of the end of an output. */
const SEARCHED_BYTES = 4 * 1024 * 1024;

const endOf = (run: OpenRun, file: string | undefined): string =>
  file === undefined ? '' : readPart(inRun(run.folder, file), -SEARCHED_BYTES, SEARCHED_BYTES).toString();

export const saidIn = (run: OpenRun, { said, output }: Produced): string => endOf(run, said ?? output?.file);

export function matchVerdict(verdicts: string[], candidates: string[]): string | undefined {
  const byText = new Map(verdicts.map((verdict) => [verdict.trim().toLowerCase(), verdict]));
  return candidates.map((candidate) => byText.get(candidate.trim().toLowerCase())).find((found) => found !== undefined);
}

/** A node that is asked for named outputs is judged by those alone. */
export function verdictOf({ run, placed: { node } }: Attempt, produced: Produced): string | undefined {
  if (produced.verdict !== undefined || !node.verdicts) return produced.verdict;
  const named = Object.values(produced.vars ?? {}).map(toText);
  if (node.work.kind === 'agent' && node.work.namedOutputs) return matchVerdict(node.verdicts, named);
  const output = endOf(run, produced.output?.file).trim();
  return matchVerdict(node.verdicts, [...named, output, output.slice(output.lastIndexOf('\n') + 1)]);
}

/** Undefined unless the node is the body of a loop. */
export async function endsLoop(attempt: Attempt, produced: Produced): Promise<boolean | undefined> {
  const { run, placed, scope } = attempt;
  const loop = placed.role === 'body' ? placed.parent?.node.work : undefined;
  if (loop?.kind !== 'loop') return undefined;
  const { signal, condition, script, scriptTimeoutMs } = loop.until;
  if (signal && hasSignal(saidIn(run, produced), signal)) return true;
  if (condition && isTruthy(valueIn(scope, condition))) return true;
  if (!script) return false;

  const message = `The loop's test timed out after ${formatDuration(scriptTimeoutMs ?? 0)}.`;
  const end = await runScript(attempt, script, {
    name: 'until',
    deadline: attempt.request.deadline,
    timeout: scriptTimeoutMs === undefined ? undefined : { ms: scriptTimeoutMs, failure: { kind: 'timeout', message } },
  });
  if (end.failure) throw new NodeFailure(end.failure.kind, end.failure.message);
  return end.exitCode === 0;
}
