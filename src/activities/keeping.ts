// Which stored results a step may return instead of running.

import { writeJson } from '../host/files.ts';
import { resultFile, type StepResult } from '../host/run-folder.ts';
import type { OpenRun } from './open-run.ts';
import { readResult } from './outputs.ts';
import type { Address } from './protocol.ts';

/**
 * A result stands within its own generation. After a `retry` it must be new enough, and either a success or a failure
 * that the run got past: to run that again would be to repeat all that came after it.
 */
export function standingResult(run: OpenRun, step: Address, since: number): StepResult | undefined {
  const result = readResult(run.folder, step);
  if (!result || result.generation === run.record.generation) return result;
  if (result.generation < since) return undefined;
  return !result.failure || wasOvercome(run, step) ? result : undefined;
}

/** Whether the step, or a container around it, went on to another visit or ended well. */
function wasOvercome({ folder }: OpenRun, step: Address): boolean {
  const around = [...step.matchAll(/[/[@]/g)].map(({ index }) => step.slice(0, index));
  return [step, ...around].some((address) => {
    const result = readResult(folder, address);
    return result !== undefined && (!result.failure || result.superseded || readResult(folder, nextVisitOf(address)));
  });
}

function nextVisitOf(step: Address): Address {
  const [, node = step, visit = '1'] = /^(.*?)(?:#(\d+))?(?:~\d+)?$/s.exec(step) ?? [];
  return `${node}#${Number(visit) + 1}`;
}

/** Each attempt of a container is a step of its own, and the one that succeeds overcomes those before it. */
export async function supersedeEarlierAttempts({ folder }: OpenRun, step: Address, attempt: number): Promise<void> {
  const first = step.replace(/~\d+$/, '');
  for (let number = 1; number < attempt; number++) {
    const address = number === 1 ? first : `${first}~${number}`;
    const result = readResult(folder, address);
    if (result) await writeJson(resultFile(folder, address), { ...result, superseded: true });
  }
}
