// `bash`, `until_bash` and `script`.
import { call, type Expr, literal, text } from '../../pipe/expression.ts';
import { inputVariable } from '../../pipe/inputs.ts';
import type { Script } from '../../pipe/model.ts';
import { isError } from '../shared/diagnostic.ts';
import { EMPTY, failWith } from '../shared/expressions.ts';
import { compileProgram, compileProgramFile } from '../shared/program/compile.ts';
import { compileScript } from '../shared/shell/compile.ts';
import type { Hazard } from '../shared/shell/hazards.ts';
import type { Spot } from '../shared/spot.ts';
import { findScript } from './named-files.ts';
import type { Member, Scope } from './scope.ts';
import { type Mention, parseTemplate } from './templates.ts';

export const INPUT_PREFIX = 'INPUTS_';
export const SCRIPT_TIMEOUT_MS = 120_000;

export function bashOf(source: string, spot: Spot, scope: Scope): Script {
  const compile = (only?: 'references'): Script =>
    compileScript(parseTemplate(source, spot, scope, { code: 'shell', only }), spot, {
      throughVariables: 'warning',
      makeSafe,
    });
  const { diagnostics } = spot.file;
  const before = diagnostics.length;
  const script = compile();
  if (!diagnostics.slice(before).some(isError)) return script;
  // Where a variable cannot be put in, the shell can still take it from the environment.
  diagnostics.length = before;
  return compile('references');
}

function makeSafe({ value, variable }: Mention, hazard: Hazard): Expr | undefined {
  if (hazard === 'format') return asFormat(value);
  // The script could as well read one of the run's own values from its environment.
  if (variable !== undefined) return value;
  if (hazard === 'arithmetic') return asNumber(value);
  return hazard === 'feedsArithmetic' ? withoutSubscript(value) : undefined;
}

/** A format that prints the value, and that cannot be taken for an option. */
const asFormat = (value: Expr): Expr =>
  Object.entries({ '\\': '\\\\', '%': '%%', '-': '\\055' }).reduce(
    (format, [part, instead]) => call('replace', format, literal(part), literal(instead)),
    value,
  );

/** A shell's arithmetic runs commands that are hidden in a value, so only a number, or nothing, gets through. */
function asNumber(value: Expr): Expr {
  const trimmed = call('trim', value);
  const isText = call('and', call('len', trimmed), call('same', call('number', trimmed), EMPTY));
  const problem = text('The script does arithmetic with a value that is not a number: ', value);
  return call('if', isText, call('fail', problem), trimmed);
}

/** As in `$(( $(echo VALUE | wc -l) ))`, where text is in order unless arithmetic could run it. */
function withoutSubscript(value: Expr): Expr {
  const holds = (part: string): Expr => call('contains', text(value), literal(part));
  const couldRun = call('and', holds('['), call('or', holds('$'), holds('`')));
  const problem = 'A value that could hold a command goes into arithmetic. Count in one command, and add in the next.';
  return call('if', couldRun, failWith(problem), value);
}

const isInline = (script: string): boolean => /[\s'"`;(){}&|<>$]/.test(script);

export function programOf({ node, spot }: Member, scope: Scope): Script {
  const { script = '', runtime = 'bun', deps } = node;
  const at = spot.at('script');
  if (spot.at('runtime').value === undefined) {
    at.key.error('missing-key', 'Nothing says what runs this script.', 'Add "runtime: bun" or "runtime: uv".');
  }
  if (deps && runtime === 'bun')
    spot.at('deps').key.warn('misplaced-key', '"deps" has no effect with bun.', 'Remove it.');
  if (!isInline(script.trim()))
    return compileProgramFile(findScript(script.trim(), runtime, at, scope) ?? '', { runtime, deps });
  // Pasted into code, a JSON text is the value that it spells.
  const parsed = (value: Expr): Expr => call('default', call('from_json', value), value, EMPTY);
  return compileProgram(parseTemplate(script, at, scope, { code: 'program' }), { runtime, deps }, parsed);
}

/** A variable's size is limited, so a loop's texts go only to code that names them, or whose text is not known. */
export function environmentOf(code: string | undefined, { given, variables }: Scope): Record<string, Expr> {
  const inputs = [...given].map(([name, value]) => [inputVariable(INPUT_PREFIX, name), text(value)]);
  const named = Object.entries(variables).filter(([name]) => code === undefined || code.includes(name));
  return Object.fromEntries([...inputs, ...named.map(([name, value]) => [name, text(value)])]);
}

export const codeOf = ({ node: { bash, script = '' }, kind }: Member): string | undefined =>
  kind === 'bash' ? bash : isInline(script.trim()) ? script : undefined;
