// Writes the JSON Schema of the native format from its zod schema. Build first.
import { writeFileSync } from 'node:fs';
import { toJsonSchema } from '../dist/formats/native/schema/pipe.js';

writeFileSync(new URL('../schema/pipe.schema.json', import.meta.url), `${JSON.stringify(toJsonSchema(), null, 2)}\n`);
