// Runs JavaScript or Python as a shell step, with its values as data. The program's text never holds a value: they
// arrive as JSON on stdin, and each placeholder becomes code that reads one. So code that is misread here may fail or
// get a wrong value, but never runs one.
import { call, type Expr } from '../../../pipe/expression.ts';
import { type Script, valueVariable } from '../../../pipe/model.ts';
import { markerFor } from '../shell/markers.ts';
import { shellWord } from '../shell/quote.ts';
import type { Placeholder, Template } from '../template.ts';
import { rewriteJavaScript } from './javascript.ts';
import { PYTHON_LAUNCHER, rewritePython } from './python.ts';

export const RUNTIMES = ['bun', 'node', 'python', 'uv'] as const;

export interface Runtime {
  runtime: (typeof RUNTIMES)[number];
  /** Packages for `uv` to provide. */
  deps?: string[];
}

function commandOf({ runtime, deps = [] }: Runtime): string[] {
  // bun would otherwise add the workspace's .env to the run's environment.
  if (runtime === 'bun') return ['bun', '--no-env-file'];
  if (runtime === 'uv') return ['uv', 'run', ...deps.flatMap((one) => ['--with', one])];
  return [runtime === 'python' ? 'python3' : runtime];
}

const INLINE = { bun: ['-e'], node: ['--input-type=module', '-e'], python: ['-c'], uv: ['python', '-c'] };

const line = (...words: string[]): string => words.map(shellWord).join(' ');

export function compileProgramFile(path: string, runtime: Runtime): Script {
  return {
    shell: 'sh',
    text: `exec ${line(...commandOf(runtime), ...(runtime.runtime === 'bun' ? ['run'] : []), path)}`,
  };
}

/** In a string a placeholder is text. Outside one it is what `asValue` makes of its value. */
export function compileProgram(template: Template, runtime: Runtime, asValue = (value: Expr): Expr => value): Script {
  const placeholders: Placeholder[] = [];
  const marked = template
    .map((part) => (typeof part === 'string' ? part : markerFor(placeholders.push(part) - 1)))
    .join('');
  const start = [...commandOf(runtime), ...INLINE[runtime.runtime]];
  if (placeholders.length === 0) return { shell: 'sh', text: `exec ${line(...start, marked)}` };

  const refuse = (index: number): void =>
    placeholders[index]?.spot.error(
      'unsafe-placeholder',
      'This placeholder stands in a regular expression, where no value can go.',
      'Put it in a string, and pass that to new RegExp().',
    );
  const isPython = runtime.runtime === 'python' || runtime.runtime === 'uv';
  const code = isPython ? [PYTHON_LAUNCHER, rewritePython(marked)] : [rewriteJavaScript(marked, refuse)];
  const list = (convert: (value: Expr) => Expr): Expr => ({
    call: 'list',
    args: placeholders.map(({ value }) => convert(value)),
  });
  const texts = list((value) => call('concat', value));
  return {
    shell: 'bash',
    text: `printf %s "$${valueVariable(0)}" | ${line(...start, ...code)}`,
    values: [call('list', texts, list(asValue))],
  };
}
