// Options that several commands take, and the parsers of their values.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { RetryOptions, StartOptions } from '../client.ts';
import { parseDuration } from '../formats/shared/duration.ts';
import { Refusal } from '../host/refusal.ts';
import { isObject, type Json } from '../pipe/json.ts';
import { note } from './output.ts';

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function wholeNumber(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

function dollars(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('It must be an amount above 0, such as 2.50.');
}

/** In milliseconds. */
export function duration(text: string): number {
  const ms = parseDuration(text);
  if (ms === undefined) throw new InvalidArgumentError('It must be a duration, such as 90s, 30m or 7d.');
  return ms;
}

export interface InputFlags {
  input?: string[];
  param?: string[];
  inputs?: string;
}

export const withInputFlags = (command: Command): Command =>
  command
    .option('-i, --input <name=value>', 'set an input (repeatable)', repeated)
    .addOption(new Option('--param <name=value>', 'the same as --input').argParser<string[]>(repeated).hideHelp())
    .option('--inputs <file>', 'read inputs from a JSON or YAML file');

export async function readInputFlags(flags: InputFlags): Promise<Pick<StartOptions, 'inputs' | 'textInputs'>> {
  const texts = new Map<string, string>();
  for (const pair of [...(flags.input ?? []), ...(flags.param ?? [])]) {
    const split = pair.indexOf('=');
    if (split < 1) throw new Refusal(`--input needs NAME=VALUE, but got "${pair}".`);
    const name = pair.slice(0, split);
    if (texts.has(name)) throw new Refusal(`Input "${name}" was given twice with --input. Leave one out.`);
    texts.set(name, pair.slice(split + 1));
  }
  const inputs = flags.inputs === undefined ? {} : await readData(flags.inputs);
  if (!isObject(inputs)) {
    throw new Refusal(`${flags.inputs} must map the names of inputs to values, such as {"name": "value"}.`);
  }
  return { inputs, textInputs: Object.fromEntries(texts) };
}

export interface RunFlags {
  model?: string;
  runner?: string;
  maxParallel?: number;
  replies?: string;
  budgetUsd?: number;
  budgetTokens?: number;
  budgetTime?: number;
  detach?: boolean;
  json?: boolean;
}

export const withRunFlags = (command: Command): Command =>
  command
    .option('--model <model>', 'use this model for every agent node')
    .option('--runner <runner>', 'use this runner for every agent node')
    .option('--max-parallel <n>', 'run at most this many nodes at once', wholeNumber)
    .option('--replies <file>', 'stand in for agents with scripted replies')
    .option('--budget-usd <dollars>', 'stop once the run has cost this much', dollars)
    .option('--budget-tokens <n>', 'stop once the run has used this many tokens', wholeNumber)
    .option('--budget-time <duration>', 'stop once the run has taken this long', duration)
    .option('-d, --detach', "print the run's id and leave it going")
    .option('--json', "print the run's report as JSON");

export async function readRunFlags(flags: RunFlags): Promise<RetryOptions> {
  const { model, runner, maxParallel, budgetUsd: usd, budgetTokens: tokens, budgetTime: timeMs } = flags;
  const budget = (usd ?? tokens ?? timeMs) === undefined ? undefined : { usd, tokens, timeMs };
  // The client checks the shape of the replies, along with the nodes that they name.
  const replies =
    flags.replies === undefined ? undefined : ((await readData(flags.replies)) as RetryOptions['replies']);
  return { model, runner, maxParallel, budget, replies };
}

async function readData(path: string): Promise<Json> {
  const { formatDiagnostic, readDataFile } = await import('../formats/index.ts');
  const file = readDataFile(path);
  if ('diagnostics' in file) throw new Refusal(file.diagnostics.map(formatDiagnostic).join('\n\n'));
  for (const warning of file.warnings) note(formatDiagnostic(warning));
  return file.value;
}
