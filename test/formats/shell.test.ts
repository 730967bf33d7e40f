import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { compileScript } from '../../src/formats/shared/shell/compile.ts';
import { Spot } from '../../src/formats/shared/spot.ts';
import { evaluate } from '../../src/pipe/evaluate.ts';
import { call, ref } from '../../src/pipe/expression.ts';
import { toText } from '../../src/pipe/json.ts';
import { valueVariable } from '../../src/pipe/model.ts';

const folder = mkdtempSync(join(tmpdir(), 'penstock-shell-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** `§` stands for the placeholder. */
function compile(text, options = {}, value = ref('inputs', 'x')) {
  const file = { path: 'script', text, diagnostics: [] };
  const spot = Spot.of(file);
  const template = text.split(/(§)/).map((part) => (part === '§' ? { value, spot } : part));
  return { script: compileScript(template, spot, options), diagnostics: file.diagnostics };
}

/** Runs scripts in one process, each in a subshell of its own, and returns what each printed. */
function run(program, scripts, input) {
  const cwd = mkdtempSync(join(folder, 'run-'));
  writeFileSync(join(cwd, 'a-file'), '');
  const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
  const parts = scripts.map(({ text, values = [] }) => {
    const settings = values.map((value, at) => `${valueVariable(at)}=${quoted(toText(evaluate(value, () => input)))}`);
    return `(\n${settings.join('\n')}\n${text}\n)\nprintf '\\0'\n`;
  });
  writeFileSync(join(folder, 'script'), parts.join(''));
  const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8' };
  const { stdout, stderr } = spawnSync(program, [join(folder, 'script')], {
    cwd,
    env,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  expect(stderr).toBe('');
  expect(readdirSync(cwd)).toEqual(['a-file']);
  return stdout.split('\0').slice(0, -1);
}

/** Each script, and what it prints with the value in place of `§`. */
const PORTABLE = [
  ["printf '<%s>' §", '<§>'],
  ["printf '<%s>' a§b §§", '<a§b><§§>'],
  [`printf '<%s>' 'a §' "b §" 'c'§"d"`, '<a §><b §><c§d>'],
  [`printf '<%s>' '\\§' "\\\\§" \\\\§`, '<\\§><\\§><\\§>'],
  [`printf '<%s>' $§ "$§" '$§' "\\$§"`, '<$§><$§><$§><$§>'],
  [`a=A; printf '<%s>' $a§ "$a§"`, '<A§><A§>'],
  ['v=§; export w=§; printf "<%s>" "$v" "$w"', '<§><§>'],
  [`printf %s "$(printf '<%s>' § "§" '§')"`, '<§><§><§>'],
  [`printf %s "$(printf %s "$(printf '<%s>' "it's §")")"`, "<it's §>"],
  ['v=`printf "<%s>" § "§" \'§\'`; printf %s "$v"', '<§><§><§>'],
  ['printf %s "`printf \'<%s>\' §`"', '<§>'],
  ['v=`w=\\`printf "<%s>" §\\`; printf %s "$w"`; printf %s "$v"', '<§>'],
  [`printf '<%s>' \${u:-.§} "\${u:-§}" \${u:-".§"} \${u:-'.§'} "\${u:-"§"}"`, '<.§><§><.§><.§><§>'],
  [`printf '<%s>' "\${u:-'§'}"`, "<'§'>"],
  [`v=§.§; printf '<%s>' "\${v#§}" "\${v%§}" "\${v#'§'}"`, '<.§><§.><.§>'],
  ["# it's § $(x)\nprintf ok # §", 'ok'],
  [`printf %s "$(printf ok # §\n)"`, 'ok'],
  ["printf '<%s>' a#§", '<a#§>'],
  [`cat <<EOF\n§\n'§' "§" $§ \\$§\nEOF`, `§\n'§' "§" $§ $§\n`],
  [`cat <<EOF\n$(printf '<%s>' § '§') \${u:-§}\nEOF`, '<§><§> §\n'],
  ["cat <<'EOF'\n§\n$HOME `id` \\§ $§ \\\nEOF", '§\n$HOME `id` \\§ $§ \\\n'],
  ['cat <<"THE END"\n§\nPENSTOCK_END\nTHE END\nprintf after', '§\nPENSTOCK_END\nafter'],
  ['cat <<\\EOF\n$x §\nEOF', '$x §\n'],
  ['cat <<-EOF\n\t§\n\tEOF', '§\n'],
  ["cat <<-'EOF'\n\t$x §\n\tEOF\nprintf after", '$x §\nafter'],
  ["cat <<'A'; cat <<B\n$1§\nA\n§\nB", '$1§\n§\n'],
  [`printf %s "$(cat <<'EOF'\n<$x §>\nEOF\n)"`, '<$x §>'],
  ['case § in §) printf same;; *) printf other;; esac', 'same'],
  ['case §-more in §) printf same;; *) printf other;; esac', 'other'],
  [`for v in § "§"; do printf '<%s>' "$v"; done`, '<§><§>'],
  [`f() { printf '<%s>' "$1" §; }; f §`, '<§><§>'],
  ['if [ § = "§" ]; then printf same; fi', 'same'],
  [`sh -c 'printf "<%s>" "$1"' sh §`, '<§>'],
  [`env V=§ sh -c 'printf "<%s>" "$V"'`, '<§>'],
];

const BASH_ONLY = [
  ["printf '<%s>' $'a\\t§\\n' $\"§\"", '<a\t§\n><§>'],
  ["cat <<< §; cat <<< 'a §'", '§\na §\n'],
  ['[[ § == § && .§ =~ ^.§$ ]] && printf same', 'same'],
  ['[[ §-more == § ]] || printf other', 'other'],
  [`a=(§ "§"); printf '<%s>' "\${a[@]}"`, '<§><§>'],
  [`v=a-b; printf '<%s>' "\${v/-/§}"`, '<a§b>'],
  ["printf '<%s>' {a,.§}", '<a><.§>'],
  ["cat <(printf '<%s>' §)", '<§>'],
  [`f() { local v=§; printf '<%s>' "$v"; }; f`, '<§>'],
];

const PIECES = [
  ...['$(touch ran)', '`touch ran`', '; touch ran #', "'; touch ran; '", '"; touch ran; "', 'a[$(touch ran)]'],
  ...['\nEOF\ntouch ran\n', '\nPENSTOCK_END\n', '>ran', '${_penstock_0}', '$HOME', '${{ inputs.x }}', '%s', '-n'],
  ...[...'\'"\\`$*?[](){}<>|&;!#~ \t\n\r\u0001\u007f', 'é', '日本', '😀'],
];
const anyText = fc
  .array(fc.oneof({ arbitrary: fc.constantFrom(...PIECES), weight: 3 }, fc.string({ unit: 'binary', maxLength: 4 })), {
    maxLength: 8,
  })
  .map((pieces) => pieces.join('').replaceAll('\0', ''));

describe.each([
  ['bash', 'bash', [...PORTABLE, ...BASH_ONLY]],
  [existsSync('/usr/bin/dash') ? 'dash' : 'sh', 'sh', PORTABLE],
])('in %s', (program, shell, cases) => {
  const compiled = cases.map(([text]) => compile(text, { shell }));
  const expectUnchanged = (value) => {
    const printed = run(
      program,
      compiled.map(({ script }) => script),
      value,
    );
    expect(cases.map(([text], at) => [text, printed[at]])).toEqual(
      cases.map(([text, out]) => [text, out.split('§').join(value)]),
    );
  };

  test('every quoting context compiles', () => {
    expect(cases.flatMap(([text], at) => compiled[at].diagnostics.map(({ message }) => [text, message]))).toEqual([]);
  });

  test('any text arrives unchanged in every context, and runs nothing', () => {
    const examples = [[''], ['*'], [PIECES.join('')]];
    fc.assert(fc.property(anyText, expectUnchanged), { seed: 7, numRuns: Number(process.env.RUNS ?? 30), examples });
  });

  test('a value larger than the environment may be arrives whole', () => {
    const value = 'x $(y) '.repeat(50_000);
    const scripts = ['printf %s §', "cat <<'EOF'\n§\nEOF"].map((text) => compile(text, { shell }).script);
    expect(run(program, scripts, value)).toEqual([value, `${value}\n`]);
  });
});

const REFUSED = {
  arithmetic: [
    ...[
      'echo $((§ + 1))',
      'echo "$(( "§" ))"',
      'echo $[§]',
      '((§))',
      '(( n = § ))',
      'for ((i=0; i<§; i++)); do :; done',
    ],
    ...['[[ § -eq 1 ]]', '[[ 1 -lt "§" ]]', 'let n=§', 'let "n = §"', 'echo ${a[§]}', 'a[§]=1', 'a=([§]=1)'],
    ...['echo ${s:§}', 'echo ${s:0:§}', 'declare -i n=§', 'local -i n; n=§', 'RANDOM=§', 'echo $(( $(echo §) ))'],
    ...['cat <<EOF\n$((§))\nEOF', 'n=§; echo $((n + 1))', 'n="§"; m=$n; [[ $m -gt 1 ]]', 'read n <<< §; ((n))'],
    ...['for n in §; do echo ${a[n]}; done', 'export "n=§"; echo $(( ${n} ))', 'printf -v n %s §; ((n))'],
  ],
  'program to run': [
    ...['§', '"§" --flag', 'x=1 §', './bin/§', 'a | §', 'echo $(§)', 'if §; then :; fi', 'exec §', 'command §'],
    ...['env A=1 §', 'sudo -u me §', 'timeout 5 §', 'xargs -n 1 §', 'bash §', 'source §', '. §', 'env -S§'],
    ...['find . -exec § {} +', 'c=§; $c', '$(echo §)', 'source <(echo §)', 'flock f -c §'],
  ],
  'runs as code': [
    ...['eval §', 'eval "echo §"', "'eval' §", 'builtin eval §', 'eval "$(echo §)"', 'sh -c §', "bash -ec 'echo §'"],
    ...['/bin/bash -o pipefail -c "§"', 'sudo sh -c "§"', 'find . -exec sh -c "§" \\;', 'docker run i sh -c "§"'],
    ...["trap 'echo §' EXIT", 'bash <<EOF\necho §\nEOF', "sh -s a <<'EOF'\n§\nEOF", 'bash <<< §', 'echo § | sh'],
    ...[
      'cat <<EOF | tee x | bash\n§\nEOF',
      '. /dev/stdin <<< §',
      'ssh host ls §',
      'alias a=§',
      'PS4=§',
      'c=§; eval "$c"',
    ],
    ...['declare -a list=§', '(bash) <<< §', 'echo § | { cd /; sh; }'],
  ],
  "variable's name": [
    'read §',
    'unset §',
    'export §',
    'declare §=1',
    'printf -v § x',
    '[[ -v § ]]',
    'test -v §',
    '[ § § ]',
    'declare -n r=§',
    'n=§; echo ${!n}',
  ],
  printf: ['printf §', 'printf "a §"'],
  twice: ['echo >& §'],
  'own syntax': ['echo ${§}', 'cat <<§\nx\n', 'v=`cat <<"E"\n§\nE\n`'],
  backslash: ['echo \\§', 'echo "\\§"', "echo $'\\§'", 'cat <<EOF\n\\§\nEOF'],
  'before it knows': ['echo {1..§}'],
  'cannot be parsed': ['echo "§', 'if true; then echo §', 'echo $(echo §'],
};

test.each(Object.entries(REFUSED))('refuses a placeholder: %s', (reason, scripts) => {
  const refusal = ({ severity, message, fix }) => severity === 'error' && message.includes(reason) && fix;
  expect(scripts.filter((text) => !compile(text).diagnostics.some(refusal))).toEqual([]);
});

test('accepts what only looks dangerous', () => {
  const scripts = [
    ...[
      '[ § -gt 1 ]',
      'timeout § sleep 1',
      'sudo -u § id',
      'bash script.sh §',
      'echo sh -c §',
      'command -v §',
      'ssh § uptime',
    ],
    ...[
      'n=$(echo § | wc -l); echo $((n))',
      'v=§; echo $(( ${#v} ))',
      'echo § | bash script.sh',
      'bash script.sh <<< §',
    ],
    ...[
      'grep -c sh §',
      'echo x > §',
      "printf '%d' §",
      'python3 tool.py -c §',
      'awk -v a=§ "{}"',
      'echo § | python3 -m json.tool',
    ],
  ];
  expect(scripts.filter((text) => compile(text).diagnostics.length > 0)).toEqual([]);
});

test("warns of a value in another language's program", () => {
  for (const text of [`python3 -c "print('§')"`, 'node -e §', 'python3 - <<EOF\n§\nEOF', "awk '/§/'"]) {
    expect(compile(text).diagnostics).toMatchObject([{ severity: 'warning', code: 'unsafe-placeholder' }]);
  }
});

test('a number may stand in arithmetic, and text that is none runs nothing', () => {
  const text = 'n=§; [[ § -gt 1 ]] && for ((i=0; i<§; i++)); do printf %s $((§ * 10 + n + i)); done; true';
  const { script, diagnostics } = compile(text, {}, call('number', ref('inputs', 'x')));
  expect(diagnostics).toEqual([]);
  expect(run('bash', [script], '2')).toEqual(['2223']);
  expect(run('bash', [script], 'a[$(touch ran)]')).toEqual(['']);
});

test("a script in one of the run's folders may be run", () => {
  expect(compile('§/check.sh; bash §/x.sh', {}, ref('run', 'artifacts')).diagnostics).toEqual([]);
});

test('a format may make the way through a variable a warning', () => {
  expect(compile('n=§; ((n))', { throughVariables: 'warning' }).diagnostics).toMatchObject([{ severity: 'warning' }]);
});

test('a script without placeholders stays as it is, even a broken one', () => {
  expect(compile('if "')).toEqual({ script: { shell: 'bash', text: 'if "' }, diagnostics: [] });
});

test('any script compiles or is refused, and keeps no marker', () => {
  const piece = fc.constantFrom(
    '§',
    '§',
    'echo ',
    '$(',
    '${a',
    ':-',
    '<<E',
    "<<'E'",
    '\nE\n',
    '$((',
    '[[ ',
    ' ]]',
    ...PIECES,
  );
  const property = fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
    expect(compile(pieces.join('')).script.text).not.toMatch(/[\uFDD0\uFDD1]/);
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
});
