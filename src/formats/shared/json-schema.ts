import { createRequire } from 'node:module';
import type { Ajv, Options } from 'ajv';
import { messageOf } from '../../pipe/failure.ts';
import type { Json, JsonObject } from '../../pipe/json.ts';

const DIALECTS: [mark: string, module: string][] = [
  ['2020-12', 'ajv/dist/2020.js'],
  ['2019-09', 'ajv/dist/2019.js'],
];
const checkers = new Map<string, Ajv>();

const moduleFor = ($schema: Json | undefined): string =>
  DIALECTS.find(([mark]) => String($schema).includes(mark))?.[1] ?? 'ajv';

/** For the dialect that `$schema` names. ajv takes longer to load than all the rest, so it waits until here. */
export function newChecker($schema: Json | undefined, options: Options): Ajv {
  const Checker = createRequire(import.meta.url)(moduleFor($schema)) as typeof Ajv;
  return new Checker({ strict: false, logger: false, ...options });
}

function checkerFor($schema: Json | undefined): Ajv {
  const module = moduleFor($schema);
  const checker = checkers.get(module) ?? newChecker($schema, { addUsedSchema: false, code: { optimize: false } });
  checkers.set(module, checker);
  return checker;
}

/** What makes a JSON Schema unusable, if anything does, and the path to it. */
export function schemaProblem({ $schema, ...schema }: JsonObject): { message: string; path: string[] } | undefined {
  const checker = checkerFor($schema);
  if (!checker.validateSchema(schema)) {
    const [error] = checker.errors ?? [];
    const path = error?.instancePath.split('/').slice(1) ?? [];
    const choices: string[] | undefined = error?.params.allowedValues;
    return { message: `"${path.at(-1)}" ${choices ? `must be one of ${choices.join(', ')}` : error?.message}`, path };
  }
  // Only these can be wrong in a way that the meta-schema does not see, and compiling is slow.
  if (!/"(\$ref|pattern|patternProperties|enum|nullable)":/.test(JSON.stringify(schema))) return undefined;
  try {
    checker.compile(schema);
    return undefined;
  } catch (error) {
    return { message: messageOf(error), path: [] };
  } finally {
    checker.removeSchema(schema);
  }
}
