// Whatever a file holds, loading it ends, with a pipe that can be planned or with an error that says why not.
import fc from 'fast-check';
import { checkStructure, parse } from '../../src/formats/index.ts';
import { makePlan } from '../../src/pipe/make-plan.ts';

const SETTINGS = { seed: 20_260_822, numRuns: 200 };

const PIECES = [
  ...[
    '$a.output',
    '$b.output.f',
    '$a.f',
    '$LOOP_PREV.c.output',
    '$INPUTS.x',
    '$ARTIFACTS_DIR',
    '$ARGUMENTS',
    '$',
    '\\',
  ],
  ...[
    "'",
    '"',
    '"""',
    '`',
    '${',
    '$((',
    '))',
    '{',
    '}',
    '[',
    ']',
    '/',
    '/*',
    '#',
    'f"',
    '<<E\n',
    '\nE\n',
    '\uFDD0',
    '\uFDD1',
  ],
  ...['==', '>=', '&&', '||', ' ', '\n', '1', 'true', 'eval ', 'constructor'],
];
const text = fc.array(fc.constantFrom(...PIECES), { maxLength: 12 }).map((pieces) => pieces.join(''));
const id = fc.constantFrom('a', 'b', 'c', 'd', '__proto__');
const some = (keys) => fc.record(keys, { requiredKeys: [] });
const merged = (...parts) => fc.tuple(...parts).map((records) => Object.assign({}, ...records));
const control = merged(
  fc.constant({ max_iterations: 2, until: 'DONE' }),
  some({ until_bash: text, interactive: fc.boolean(), gate_message: text }),
);

const { nodes } = fc.letrec((tie) => ({
  nodes: fc.array(tie('node'), { maxLength: 3 }),
  node: merged(
    fc.record({ id }),
    some({ depends_on: fc.array(id, { maxLength: 2 }), when: text, context: fc.record({ resume: id }) }),
    fc.oneof(
      { maxDepth: 2 },
      fc.record({ bash: text }),
      fc.record({ prompt: text }),
      fc.record({
        script: text,
        runtime: fc.constantFrom('bun', 'uv'),
        with: fc.record({ x: fc.oneof(text, fc.jsonValue()) }),
      }),
      fc.record({ loop: merged(control, fc.record({ prompt: text })) }),
      fc.record({ loop_group: merged(control, fc.record({ nodes: tie('nodes') })) }),
      fc.record({ approval: some({ message: text, on_reject: fc.record({ prompt: text }) }) }),
      fc.record({ workflow: id, fan_out: fc.record({ items: text }) }),
      fc.record({ include: id }),
      fc.dictionary(
        fc.constantFrom('bash', 'loop', 'approval', 'output_format', 'hooks', 'retry', 'agents'),
        fc.jsonValue(),
      ),
    ),
  ),
}));

async function loads(list) {
  const source = JSON.stringify({ name: 'n', description: 'd', nodes: list });
  const { pipe, diagnostics } = await checkStructure(await parse(source, { format: 'archon' }));
  if (pipe) expect(makePlan(pipe).nodes.length).toBeGreaterThanOrEqual(list.length);
  else expect(diagnostics.some(({ severity, line }) => severity === 'error' && line >= 1)).toBe(true);
  return pipe !== undefined;
}

const afterProducers = (node) => [
  { id: 'a', bash: 'true' },
  { id: 'b', bash: 'true' },
  { id: 'z', depends_on: ['a', 'b'], ...node },
];

const USES = [
  (when) => ({ bash: 'true', when }),
  (bash) => ({ bash }),
  (prompt) => ({ prompt }),
  (script) => ({ script, runtime: 'bun' }),
  (script) => ({ script, runtime: 'uv' }),
];

test('any list of nodes', () =>
  fc.assert(
    fc.asyncProperty(nodes, async (list) => void (await loads(list))),
    SETTINGS,
  ));

test('any text, wherever texts are parsed', async () => {
  let valid = 0;
  const property = fc.asyncProperty(text, fc.constantFrom(...USES), async (source, use) => {
    valid += Number(await loads(afterProducers(use(source))));
  });
  await fc.assert(property, SETTINGS);
  expect(valid).toBeGreaterThan(SETTINGS.numRuns / 4);
});

test.each(['$a', '\\', "'", '/[', '`${', 'f"{', '"" ', ' ', '&&', '$a.output '])('a long run of %j', async (piece) => {
  const source = `$a.output ${piece.repeat(20_000 / piece.length)}`;
  for (const use of USES) await loads(afterProducers(use(source)));
});
