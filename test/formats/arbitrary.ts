import fc from 'fast-check';
import { checkStructure, parse } from '../../src/formats/index.ts';

/** Texts made mostly of these pieces. */
export const textFrom = (pieces: string[], maxLength = 12) =>
  fc
    .array(
      fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 12 }, fc.string({ unit: 'binary', maxLength: 2 })),
      {
        maxLength,
      },
    )
    .map((parts) => parts.join(''));

/** The pipe, or undefined along with an error that has a place and a fix. */
export async function pipeOrDiagnostic(document: object, format: string) {
  const { valid, pipe, diagnostics } = await checkStructure(await parse(JSON.stringify(document), { format }));
  expect(valid ? pipe : diagnostics.find(({ severity }) => severity === 'error')).toBeDefined();
  expect(diagnostics.filter(({ line, column, fix }) => !(line > 0 && column > 0 && fix))).toEqual([]);
  return pipe;
}

/** Maps with these keys, and any kind of value under them. */
export function mapOf(keys: string[], words: string[]) {
  const key = fc.constantFrom(...keys, '__proto__', 'constructor');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, '', 1, -1.5, true, ...words),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(key, tie('value'), { maxKeys: 3 }),
    ),
  }));
  return fc.dictionary(key, value, { maxKeys: 3 });
}
