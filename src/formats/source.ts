// From a path to a document and its format.
import { resolve } from 'node:path';
import { isObject } from '../pipe/json.ts';
import { FORMATS } from './registry.ts';
import { isError } from './shared/diagnostic.ts';
import { warnOfEncoding } from './shared/files.ts';
import type { Format } from './shared/format.ts';
import { type SourceFile, Spot } from './shared/spot.ts';
import { readTextFile } from './shared/text.ts';
import { parseYaml } from './shared/yaml.ts';

/** A file that cannot be read comes back empty, with an error. */
export function openSource(path: string, mostBytes?: number): SourceFile {
  const read = readTextFile(path, mostBytes);
  const file: SourceFile = { path, text: 'text' in read ? read.text : '', diagnostics: [] };
  if ('problem' in read) Spot.of(file).error(read.code, read.problem, read.fix);
  else warnOfEncoding(file, read.warning);
  return file;
}

/** The format is undefined when none was given and none recognises the document. */
export function parseSource(file: SourceFile, given?: Format): { root: Spot; format: Format | undefined } {
  const path = resolve(file.path);
  const known = given ?? FORMATS.find((format) => format.claims?.(path));
  if (file.diagnostics.some(isError)) return { root: Spot.of(file), format: known };

  for (const format of known ? [known] : FORMATS) {
    const root = format.readNonYaml?.(file);
    if (root) return { root, format };
  }

  const before = [...file.diagnostics];
  const root = parseYaml(file, known?.yaml);
  const { value } = root;
  const format = known ?? FORMATS.find((one) => isObject(value) && one.recognises(value, path));
  if (!format?.repair || !file.diagnostics.some(isError)) return { root, format };

  const repaired = parseYaml({ path: file.path, text: format.repair(file.text), diagnostics: before }, format.yaml);
  return { root: before.some(isError) ? root : repaired, format };
}
