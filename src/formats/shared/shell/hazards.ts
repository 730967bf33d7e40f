// The places where a shell runs a value even though it is quoted.
import type { Expr } from '../../../pipe/expression.ts';

const ON_PURPOSE = 'To run it on purpose, put it in "env" and use that variable.';

export const HAZARDS = {
  arithmetic: {
    where: 'in arithmetic, where a shell runs commands that are hidden in a value',
    fix: 'Make it a number with number(...), or compare with single brackets: [ A -gt B ].',
  },
  feedsArithmetic: {
    where: 'in a command whose output is used in arithmetic, where a shell runs commands that are hidden in it',
    fix: 'Check the output first, or compare with single brackets: [ A -gt B ].',
  },
  command: { where: 'where it chooses the program to run', fix: `Name the program in the script. ${ON_PURPOSE}` },
  code: {
    where: 'in text that a shell runs as code',
    fix: `Pass it as an argument, as in sh -c 'echo "$1"' sh VALUE. ${ON_PURPOSE}`,
  },
  name: { where: "in a variable's name, where a shell evaluates subscripts", fix: 'Write the name in the script.' },
  format: { where: "in printf's format, which would change it", fix: "Pass it as an argument: printf '%s' VALUE." },
  feedsFormat: {
    where: "in a command whose output becomes printf's format, which would change it",
    fix: `Pass the output as an argument: printf '%s' "$(...)".`,
  },
  descriptor: { where: 'after ">&", where bash expands it twice', fix: 'Write > FILE 2>&1 instead.' },
  /** The shell does hand it over as data, so this one is only a warning. */
  program: {
    where: 'in the text of a program, which may run it as code',
    fix: 'Pass it as an argument or in "env", and let the program read it from there.',
  },
} as const;

export type Hazard = keyof typeof HAZARDS;

/** Mildest first. Any other is worse than all of these. */
const MILD: (Hazard | undefined)[] = [undefined, 'program', 'format', 'feedsFormat', 'feedsArithmetic'];
const rankOf = (hazard: Hazard | undefined): number => (MILD.includes(hazard) ? MILD.indexOf(hazard) : MILD.length);

/** Of two that are as bad, the first. */
export const worseOf = <T extends Hazard | undefined>(first: Hazard | undefined, second: T): Hazard | T =>
  first && rankOf(first) >= rankOf(second) ? first : second;

/** What a hazard becomes inside a command whose output stands there. */
export function throughCommand(hazard: Hazard | undefined): Hazard | undefined {
  if (hazard === 'arithmetic') return 'feedsArithmetic';
  return hazard === 'format' ? 'feedsFormat' : hazard;
}

const NUMERIC_CALLS = new Set(['number', 'leading_number', 'len', 'add', 'subtract', 'max']);
const COUNTER = /^(index|loop\.iteration|node\.attempt|nodes\.[^.]+\.exit_code)$/;
const OWN_FOLDER = /^run\.(workspace|project|(pipe_)?artifacts|state)$/;

/** A number cannot be code, and a script in one of the run's own folders is the author's choice. */
export function isHarmless(value: Expr, hazard: Hazard): boolean {
  if ('call' in value) return NUMERIC_CALLS.has(value.call);
  if ('literal' in value) return typeof value.literal === 'number';
  const path = value.ref.join('.');
  return COUNTER.test(path) || (hazard === 'command' && OWN_FOLDER.test(path));
}
