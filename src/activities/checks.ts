import { join } from 'node:path';
import { writeJson } from '../host/files.ts';
import { type Failure, NodeFailure } from '../pipe/failure.ts';
import { isTruthy } from '../pipe/functions.ts';
import { type Json, type JsonObject, jsonIn } from '../pipe/json.ts';
import type { Check } from '../pipe/model.ts';
import type { Attempt, Produced } from './attempt.ts';
import { inRun, writeOutput } from './outputs.ts';
import { textIn, valueIn } from './scope.ts';
import { describeExit, runScript } from './script.ts';

/** `checks.json` in an attempt's folder lists these. */
export interface CheckResult {
  name: string;
  passed: boolean;
  message: string;
}

const MOST_SCHEMA_ERRORS = 20;

const isWarning = (check: Check): boolean => check.kind === 'assert' && check.severity === 'warning';

export async function addWarnings(attempt: Attempt, produced: Produced): Promise<Produced> {
  const checks = attempt.placed.node.checks?.filter(isWarning) ?? [];
  const results = await Promise.all(checks.map((check, index) => runCheck(attempt, produced, check, index)));
  const raised = results.flat().flatMap(({ passed, message }) => (passed ? [] : message));
  return raised.length === 0 ? produced : { ...produced, warnings: [...(produced.warnings ?? []), ...raised] };
}

/** Runs every check that can fail the attempt. An output that fits its schema is from then on that JSON value. */
export async function runChecks(attempt: Attempt, produced: Produced): Promise<Produced> {
  const checks = attempt.placed.node.checks?.filter((check) => !isWarning(check)) ?? [];
  if (checks.length === 0) return produced;
  const results: CheckResult[] = [];
  for (const [index, check] of checks.entries()) results.push(...(await runCheck(attempt, produced, check, index)));
  const failure = await recordChecks(attempt, results);
  if (failure) return { ...produced, failure };
  if (produced.output?.as === 'json' || !checks.some(({ kind }) => kind === 'schema')) return produced;
  const output = await writeOutput(attempt.run.folder, attempt.folder, documentIn(attempt) ?? null);
  return { ...produced, said: produced.said ?? produced.output?.file, output };
}

/** Keeps the results, and gives the failure that they come to, if any. */
export async function recordChecks({ folder, placed }: Attempt, results: CheckResult[]): Promise<Failure | undefined> {
  await writeJson(join(folder, 'checks.json'), results);
  const failed = results.filter(({ passed }) => !passed).map(({ name, message }) => `- ${name}: ${message}`);
  if (failed.length === 0) return undefined;
  return { kind: 'check_failed', message: [`Validation failed for step '${placed.node.id}':`, ...failed].join('\n') };
}

function documentIn({ scope }: Attempt): Json | undefined {
  const output = scope.output?.();
  return typeof output === 'string' ? jsonIn(output) : output;
}

async function runCheck(attempt: Attempt, { output }: Produced, check: Check, index: number): Promise<CheckResult[]> {
  const { scope, run, deadline } = attempt;
  if (check.kind === 'schema') return checkSchema(check.schema, documentIn(attempt));
  if (check.kind === 'assert') {
    const passed = isTruthy(valueIn(scope, check.test));
    const message = passed ? check.passed : check.failed;
    return [{ name: check.name, passed, message: message ? textIn(scope, message) : 'OK' }];
  }
  const input = output && inRun(run.folder, output.file);
  const end = await runScript(attempt, check.script, { name: `check-${index + 1}`, deadline, input });
  if (end.failure) throw new NodeFailure(end.failure.kind, end.failure.message);
  const passed = end.exitCode === 0;
  return [{ name: check.name, passed, message: passed ? 'OK' : describeExit(attempt, end) }];
}

async function checkSchema(schema: JsonObject, document: Json | undefined): Promise<CheckResult[]> {
  const result = (passed: boolean, message: string): CheckResult => ({ name: 'schema', passed, message });
  if (document === undefined)
    return [result(false, 'The output is not JSON. It must be one JSON value and nothing else.')];
  const { schemaErrors } = await import('./schema-errors.ts');
  const errors = schemaErrors(schema, document);
  return errors.length === 0
    ? [result(true, 'OK')]
    : errors.slice(0, MOST_SCHEMA_ERRORS).map((error) => result(false, error));
}
