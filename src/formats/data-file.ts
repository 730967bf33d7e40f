import { type Json, tryParseJson } from '../pipe/json.ts';
import { LIMITS } from '../pipe/limits.ts';
import { type Diagnostic, isError } from './shared/diagnostic.ts';
import { parseYaml, reportRepeatedKeys } from './shared/yaml.ts';
import { openSource } from './source.ts';

export type DataFile = { value: Json; warnings: Diagnostic[] } | { diagnostics: Diagnostic[] };

/** Reads a JSON or YAML file, such as inputs or scripted replies. An empty one is null. */
export function readDataFile(path: string): DataFile {
  const file = openSource(path, 8 * LIMITS.definitionBytes);
  const { diagnostics } = file;
  let value = tryParseJson(file.text);
  if (value === undefined) {
    const root = parseYaml(file, { frontMatter: false });
    reportRepeatedKeys(root);
    value = root.value ?? null;
  }
  return diagnostics.some(isError) ? { diagnostics } : { value, warnings: diagnostics };
}
