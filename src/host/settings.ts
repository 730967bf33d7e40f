import { parse } from 'yaml';
import { messageOf } from '../pipe/failure.ts';
import { isObject, type JsonObject } from '../pipe/json.ts';
import { Refusal } from './refusal.ts';
import { readSavedText } from './saved-text.ts';
import { settingsFile } from './state-folder.ts';

/** The state folder's `settings.yaml`, empty if there is none. Each feature validates its own section. */
export function readSettings(statePath: string): JsonObject {
  const file = settingsFile(statePath);
  const content = readSavedText(file) ?? '';
  let settings: unknown;
  try {
    settings = parse(content, { merge: true, logLevel: 'error' }) ?? {};
  } catch (error) {
    // The rest of the message quotes the file, which may hold keys.
    throw new Refusal(`${file} is not valid YAML: ${messageOf(error).replace(/:?\n[\s\S]*/, '')}.`);
  }
  if (!isObject(settings)) throw new Refusal(`${file} must hold "name: value" pairs at its top level.`);
  return settings;
}
