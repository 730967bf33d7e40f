import type { ErrorObject } from 'ajv';
import formats from 'ajv-formats';
import { newChecker } from '../formats/shared/json-schema.ts';
import type { Json, JsonObject } from '../pipe/json.ts';

/** Each way in which a document does not fit a JSON Schema, worded so that a model can mend it. */
export function schemaErrors({ $schema, ...schema }: JsonObject, document: Json): string[] {
  const checker = newChecker($schema, { allErrors: true, validateSchema: false });
  formats.default(checker);
  const validate = checker.compile(schema);
  return validate(document) ? [] : (validate.errors ?? []).map(describe);
}

function describe({ instancePath, message, params }: ErrorObject): string {
  const detail = params.allowedValues ?? params.allowedValue ?? params.additionalProperty;
  return `${instancePath || 'the output'} ${message}${detail === undefined ? '' : `: ${JSON.stringify(detail)}`}`;
}
