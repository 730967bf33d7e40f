import { Ajv, type ErrorObject } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import type { Json, JsonObject } from '../pipe/json.ts';

/** Each way in which a document does not fit a JSON Schema, worded so that a model can mend it. */
export function schemaErrors({ $schema, ...schema }: JsonObject, document: Json): string[] {
  const dialect = String($schema);
  const Checker = dialect.includes('2020-12') ? Ajv2020 : dialect.includes('2019-09') ? Ajv2019 : Ajv;
  const checker = new Checker({ strict: false, logger: false, allErrors: true, validateSchema: false });
  formats.default(checker);
  const validate = checker.compile(schema);
  return validate(document) ? [] : (validate.errors ?? []).map(describe);
}

function describe({ instancePath, message, params }: ErrorObject): string {
  const detail = params.allowedValues ?? params.allowedValue ?? params.additionalProperty;
  return `${instancePath || 'the output'} ${message}${detail === undefined ? '' : `: ${JSON.stringify(detail)}`}`;
}
