import { isObject, type JsonObject } from '../../pipe/json.ts';
import { isMarkdown } from './paths.ts';

/** For telling apart the plain YAML formats that list `steps`. Undefined for any other document. */
export function stepsIn(document: JsonObject, path: string): JsonObject[] | undefined {
  if ('nodes' in document || !('steps' in document) || isMarkdown(path)) return undefined;
  return Array.isArray(document.steps) ? document.steps.filter(isObject) : [];
}
