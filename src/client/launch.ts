// Everything that can be checked before a run starts, with no server.
import type { LoadOptions } from '../formats/index.ts';
import { Refusal } from '../host/refusal.ts';
import { encodingWarning } from '../host/saved-text.ts';
import { settingsFile, stateFolderPath } from '../host/state-folder.ts';
import type { Overrides, SandboxRequest } from '../host/tickets.ts';
import { parseInputText, resolveInputs } from '../pipe/inputs.ts';
import { isObject, type JsonObject, tryParseJson } from '../pipe/json.ts';
import { LIMITS } from '../pipe/limits.ts';
import type { Pipe } from '../pipe/model.ts';
import { splitInputs } from '../pipe/sandbox.ts';
import { readReplies } from './replies.ts';
import { requestSandbox } from './sandbox.ts';
import type { Settings } from './session.ts';
import type { RetryOptions, StartOptions } from './types.ts';
import { chooseWorkspace } from './workspace.ts';

export interface Launch {
  pipe: Pipe;
  inputs: JsonObject;
  overrides: Overrides;
  sandbox?: SandboxRequest;
}

export async function prepareLaunch(settings: Settings, nameOrPath: string, options: StartOptions): Promise<Launch> {
  const warning = encodingWarning(settingsFile(stateFolderPath(settings.env)));
  if (warning) settings.onNotice(warning);
  const loaded = await loadPipe(settings, nameOrPath, {
    format: options.format,
    scripted: options.replies !== undefined,
  });
  return launchOf(settings, loaded, options);
}

export async function launchOf(settings: Settings, loaded: Pipe, options: StartOptions): Promise<Launch> {
  const pipe = { ...loaded, workspace: chooseWorkspace(loaded, options) };
  const { values, files } = splitInputs(pipe, givenInputs(pipe, options));
  return {
    pipe,
    inputs: checkInputs(pipe, values),
    overrides: readOverrides(pipe, options),
    sandbox: await requestSandbox(settings, pipe, files, options),
  };
}

/** Refuses with all of the pipe's diagnostics, or passes its warnings on as notices. */
export async function loadPipe(
  settings: Settings,
  nameOrPath: string,
  options: Pick<LoadOptions, 'format' | 'scripted'> = {},
): Promise<Pipe> {
  const { findPipe, formatDiagnostic, load } = await import('../formats/index.ts');
  const { project, env, onNotice } = settings;
  const found = await findPipe(nameOrPath, { project, env });
  if ('problem' in found) throw new Refusal(found.problem);
  const { pipe, valid, diagnostics } = await load(found.path, { project, env, ...options });
  const messages = diagnostics.map((diagnostic) => formatDiagnostic(diagnostic));
  if (!pipe || !valid) throw new Refusal(messages.join('\n\n'));
  for (const message of messages) onNotice(message);
  return pipe;
}

export function givenInputs(pipe: Pipe, { inputs, textInputs = {}, message }: StartOptions): JsonObject {
  const texts = Object.entries(textInputs);
  const document = message !== undefined && pipe.messageInput === undefined ? tryParseJson(message) : undefined;
  if (message !== undefined && !isObject(document)) texts.push([messageInput(pipe, textInputs), message]);
  return {
    ...inputs,
    ...(isObject(document) && document),
    ...Object.fromEntries(texts.map(([name, text]) => [name, parseInputText(pipe, name, text)])),
  };
}

function messageInput({ name, inputs, openInputs, messageInput }: Pipe, textInputs: Record<string, string>): string {
  if (messageInput === undefined) {
    const names = inputs.map((input) => input.name).join(', ');
    const how = `with --input NAME=VALUE, or as one valid JSON object in the message's place`;
    const fix = names || openInputs ? `Give its inputs ${names && `(${names}) `}${how}.` : 'It has no inputs.';
    throw new Refusal(`Pipe "${name}" takes no message. ${fix}`);
  }
  if (Object.hasOwn(textInputs, messageInput)) {
    throw new Refusal(`Input "${messageInput}" was given twice: as the message, and with --input. Leave one out.`);
  }
  return messageInput;
}

export function checkInputs(pipe: Pipe, given: JsonObject): JsonObject {
  const { values, problems } = resolveInputs(pipe, given);
  if (problems.length > 0) throw new Refusal(problems.join('\n'));
  return values;
}

/** What `options` set, on top of what an earlier run had. */
export function readOverrides(pipe: Pipe, options: RetryOptions, earlier: Overrides = {}): Overrides {
  const { model, runner, maxParallel, replies } = options;
  if (
    maxParallel !== undefined &&
    !(Number.isInteger(maxParallel) && maxParallel > 0 && maxParallel <= LIMITS.parallel)
  ) {
    throw new Refusal(
      `The most nodes at once must be a whole number from 1 to ${LIMITS.parallel}, not ${maxParallel}.`,
    );
  }
  const budget = { ...earlier.budget, ...withoutUnset(options.budget ?? {}) };
  for (const [unit, amount] of Object.entries(budget)) {
    if (!(Number.isFinite(amount) && amount > 0)) throw new Refusal(`The budget's ${unit} must be above 0.`);
  }
  return {
    ...earlier,
    ...withoutUnset({
      ...{ model, runner, maxParallel },
      budget: Object.keys(budget).length > 0 ? budget : undefined,
      replies: replies === undefined ? undefined : readReplies(pipe, replies),
    }),
  };
}

const withoutUnset = <T extends object>(record: T): Partial<T> =>
  Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as Partial<T>;
