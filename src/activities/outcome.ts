// What of a step's result enters history: nothing large, and no secret.
import { readJsonLines } from '../host/files.ts';
import type { SpendEntry, StepResult } from '../host/run-folder.ts';
import { mask } from '../host/secrets.ts';
import { totalOf } from '../host/spend.ts';
import type { Failure } from '../pipe/failure.ts';
import type { Step } from './attempt.ts';
import { plainOutput, previewOf } from './outputs.ts';
import type { Outcome } from './protocol.ts';

const INLINE_BYTES = 4096;
const BRIEF_INLINE_BYTES = 40;
const LONGEST_MESSAGE = 2000;
const MOST_WARNINGS = 10;

export function shorten(message: string, secrets: string[], length = LONGEST_MESSAGE): string {
  const masked = mask(message, secrets);
  return masked.length > length ? `${masked.slice(0, length)}…` : masked;
}

export const forHistory = ({ kind, message }: Failure, secrets: string[]): Failure => ({
  kind,
  message: shorten(message, secrets),
});

export function outcomeOf({ run, request, placed }: Step, result: StepResult): Outcome {
  const { folder, secrets } = run;
  const { generation, attempts, failure, output, exitCode, verdict, endsLoop, vars, warnings } = result;
  const value = output && plainOutput(folder, output, secrets, request.brief ? BRIEF_INLINE_BYTES : INLINE_BYTES);
  const names = Object.keys(failure ? {} : (vars ?? {})).map((name) => shorten(name, secrets, 100));
  const spending =
    placed.node.work.kind === 'agent' ? readJsonLines<SpendEntry>(folder.spend, JSON.stringify(request.step)) : [];
  return {
    status: failure ? 'failed' : 'completed',
    generation,
    step: request.step,
    value,
    preview:
      output && value === undefined ? previewOf(folder, output, secrets, request.brief ? 0 : undefined) : undefined,
    failure: failure && forHistory(failure, secrets),
    exitCode,
    verdict,
    endsLoop,
    vars: names.length > 0 ? names : undefined,
    attempts: attempts > 1 ? attempts : undefined,
    usage: totalOf(spending.filter(({ step }) => step === request.step)),
    warnings: warnings?.slice(0, MOST_WARNINGS).map((warning) => shorten(warning, secrets, 300)),
  };
}
