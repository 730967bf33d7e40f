// The sandboxes on this machine. Other tools make and read them too, so nothing in one is taken on trust.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { isObject, type JsonObject, tryParseJson } from '../pipe/json.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { listFolder } from './files.ts';
import { Refusal } from './refusal.ts';
import { readSavedText } from './saved-text.ts';

/** The id is only compared with the names of folders, so it cannot lead out of `parent`. */
export function findSandbox(parent: string, id: string): string {
  const ids = listFolder(parent);
  if (ids.includes(id) && statSync(join(parent, id)).isDirectory()) return join(parent, id);
  const fix = didYouMean(id, ids) ?? 'To start a new one, use --file or --input instead.';
  throw new Refusal(`There is no sandbox "${id}" in ${parent}. ${fix}`);
}

export const validationFile = (sandbox: string): string => join(sandbox, 'validation.json');

/** Empty where the sandbox has no `validation.json`. */
export function readValidation(sandbox: string): JsonObject {
  const path = validationFile(sandbox);
  const content = tryParseJson(readSavedText(path) ?? '{}');
  if (isObject(content)) return content;
  throw new Refusal(`${path} is not a JSON object. Mend it, or delete it to run every step again.`);
}
