// Placeholders in `script` nodes, run by the real interpreters.
import { execFileSync } from 'node:child_process';
import { dirname } from 'node:path';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { fieldAt, toText } from '../../src/pipe/json.ts';
import { valueVariable } from '../../src/pipe/model.ts';
import { clean, codesOf, loadFiles, project } from './support.ts';

const TEXT = 'a"b\'c`${x}`\\n\n"""{0}$& é😀 \uFDD00\uFDD1 "); throw 1; ("';
const inputs = { text: TEXT, data: { n: 2, on: true } };

const loadScript = (runtime, script, more = {}) =>
  loadFiles({
    'pipe.yaml': JSON.stringify({
      name: 'p',
      inputs: { text: {}, data: {} },
      nodes: [
        {
          id: 'a',
          runtime,
          script: script.replaceAll('TEXT', '${{ inputs.text }}').replaceAll('DATA', '${{ inputs.data }}'),
          ...more,
        },
      ],
    }),
  });

async function run(runtime, code) {
  const { shell, text, values = [] } = (await clean(loadScript(runtime, code))).body.nodes[0].work.script;
  const given = values.map((value, at) => [
    valueVariable(at),
    toText(evaluate(value, (path) => fieldAt({ inputs }, path))),
  ]);
  const env = { PATH: `${dirname(process.execPath)}:/usr/bin:/bin`, ...Object.fromEntries(given) };
  return JSON.parse(
    execFileSync(shell, ['-c', text], { env, cwd: project(), encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }),
  );
}

test('JavaScript gets text in every kind of string, and values outside them', async () => {
  const code = [
    '#!/usr/bin/env node',
    "import { EOL } from 'node:os'; // it's TEXT",
    'const half = 4 / 2 / 1, quote = /["\'/]/; /* " */',
    'const all = ["TEXT", \'<TEXT>\'.slice(1, -1), `TEXT`, String.raw`TEXT`, `${{ "" }}${[{ a: "TEXT" }][0].a}`, TEXT];',
    'console.log(JSON.stringify([...all, DATA.n + half, "DATA"]) + EOL);',
  ];
  expect(await run('node', code.join('\n'))).toEqual([...Array(6).fill(TEXT), 4, '{"n":2,"on":true}']);
});

test('Python gets text in every kind of string, and values outside them', async () => {
  const code = [
    'from __future__ import annotations',
    "import json, sys  # it's TEXT",
    "all = [\"TEXT\", '<TEXT>'[1:-1], r'''TEXT''', f\"{''}TEXT\", f\"{TEXT}\", ('' # joined",
    '  "TEXT" ""), TEXT]',
    'print(json.dumps(all + [DATA["n"] + 2, DATA["on"] is True, __name__, sys.argv[1:]]))',
  ];
  expect(await run('python', code.join('\n'))).toEqual([...Array(7).fill(TEXT), 4, true, '__main__', []]);
});

test('code without placeholders is run as it is', async () => {
  expect(await run('python', 'print(\'["$HOME"]\')')).toEqual(['$HOME']);
});

test.each([
  ['unsafe-placeholder', 'node', '/TEXT/.test("x")', {}],
  ['missing-key', undefined, 'npm test', {}],
  ['misplaced-key', 'python', 'print(1)', { deps: ['rich'] }],
])('%s', async (code, runtime, script, more) => {
  expect(codesOf(await loadScript(runtime, script, more))).toEqual([code]);
});
