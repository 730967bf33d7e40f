// What well-known commands do with their arguments and their input.
import { basename } from 'node:path';
import type { Command, CommandArgument } from 'unbash';
import { own } from '../../../pipe/json.ts';
import type { Hazard } from './hazards.ts';
import { hasMarker, startsWithMarker } from './markers.ts';

export interface CommandUse {
  /** The program, past any wrappers such as `env`, and its arguments. */
  name: string;
  args: CommandArgument[];
  hazards: Map<CommandArgument, Hazard>;
  /** Set if it runs what it reads. */
  stdin?: Hazard;
}

export const DECLARATIONS = new Set(['declare', 'typeset', 'local', 'export', 'readonly']);
const SHELLS = /^(ba|da|z|k|a|mk|fi)?sh$/;
const INTERPRETERS = /^(python[\d.]*|node|bun|perl|ruby|php)$/;
const STDIN = /^(-|\/dev\/stdin|\/dev\/fd\/0)$/;

/** Commands that run another: the letters of their options that take a value, and their operands before it. */
const WRAPPERS: Record<string, { valued: string; operands?: number }> = {
  builtin: { valued: '' },
  command: { valued: '' },
  doas: { valued: 'uC' },
  env: { valued: 'uC' },
  exec: { valued: 'a' },
  flock: { valued: 'wE', operands: 1 },
  nice: { valued: 'n' },
  nohup: { valued: '' },
  setsid: { valued: '' },
  stdbuf: { valued: 'ioe' },
  sudo: { valued: 'ugpCDRT' },
  time: { valued: 'fo' },
  timeout: { valued: 'sk', operands: 1 },
  xargs: { valued: 'aIdELnPs' },
};

const EVERY_ARGUMENT: Record<string, Hazard> = {
  alias: 'code',
  bind: 'code',
  compgen: 'code',
  complete: 'code',
  enable: 'command',
  eval: 'code',
  fc: 'code',
  getopts: 'name',
  hash: 'command',
  let: 'arithmetic',
  mapfile: 'name',
  read: 'name',
  readarray: 'name',
  su: 'code',
  trap: 'code',
  unset: 'name',
  watch: 'code',
};

/** The argument without its quotes. */
export const plain = (word: CommandArgument | undefined): string =>
  word?.type === 'Word' ? word.value : (word?.text ?? '');

export function useOf(command: Command): CommandUse {
  const words = command.name ? [command.name, ...command.args] : [];
  const start = programIndex(words);
  const use: CommandUse = { name: basename(plain(words[start])), args: words.slice(start + 1), hazards: new Map() };
  const { name, args } = use;
  mark(use, 'command', words[start]);

  const everyArgument = own(EVERY_ARGUMENT, name);
  if (everyArgument) mark(use, everyArgument, ...args);
  else if (name === 'source' || name === '.') markScript(use, args[plain(args[0]) === '--' ? 1 : 0]);
  else if (name === 'printf') markPrintf(use);
  else if (name === 'test' || name === '[' || name === 'wait') markNameOperands(use);
  else if (DECLARATIONS.has(name)) mark(use, 'name', ...args.filter((arg) => !/^\w+\+?=/.test(plain(arg))));
  else if (name === 'ssh') markRemoteCommand(use);
  else if (INTERPRETERS.test(name)) markProgramText(use);
  else if (/^[gm]?awk$/.test(name)) mark(use, 'program', args[operandIndex(args, 0, 'vFf')]);
  else if (SHELLS.test(name)) markShell(use, args, true);
  else if (name !== 'echo') markCommandsInArguments(use);
  return use;
}

function mark(use: CommandUse, hazard: Hazard, ...words: (CommandArgument | undefined)[]): void {
  for (const word of words) if (word) use.hazards.set(word, hazard);
}

/** The first word from `from` on that is neither an option nor an option's value. */
function operandIndex(words: CommandArgument[], from: number, valued: string): number {
  let at = from;
  for (let word = plain(words[at]); /^[-+]./.test(word); word = plain(words[at])) {
    if (word === '--') return at + 1;
    // A placeholder among an option's letters could make it any option.
    if (hasMarker(word) && !/^--[\w-]+=/.test(word) && !valued.includes(word.charAt(1))) return at;
    at += /^[-+][a-zA-Z]+$/.test(word) && valued.includes(word.slice(-1)) ? 2 : 1;
  }
  return at;
}

function programIndex(words: CommandArgument[]): number {
  for (let at = 0; ; ) {
    const name = plain(words[at]);
    const wrapper = hasMarker(name) ? undefined : own(WRAPPERS, basename(name));
    if (!wrapper || (name === 'command' && /^-[vV]$/.test(plain(words[at + 1])))) return at;
    at = operandIndex(words, at + 1, wrapper.valued) + (wrapper.operands ?? 0);
    while (/^(\w+=|-c$)/.test(plain(words[at]))) at++;
  }
}

function markScript(use: CommandUse, script: CommandArgument | undefined): void {
  mark(use, 'command', script);
  if (STDIN.test(plain(script))) use.stdin = 'code';
}

function markShell(use: CommandUse, args: CommandArgument[], isCertain: boolean): void {
  const at = operandIndex(args, 0, 'oO');
  const hasOption = (letter: string): boolean =>
    args.slice(0, at).some((arg) => /^-[a-zA-Z]+$/.test(plain(arg)) && plain(arg).includes(letter));
  if (hasOption('c')) mark(use, 'code', args[at]);
  else if (isCertain && (hasOption('s') || at >= args.length)) use.stdin = 'code';
  else if (isCertain) markScript(use, args[at]);
}

/** As in `find -exec sh -c TEXT` and `docker run IMAGE sh -c TEXT`. */
function markCommandsInArguments(use: CommandUse): void {
  for (const [at, arg] of use.args.entries()) {
    if (SHELLS.test(basename(plain(arg)))) markShell(use, use.args.slice(at + 1, at + 20), false);
    if (use.name === 'find' && /^-(exec|ok)(dir)?$/.test(plain(arg))) mark(use, 'command', use.args[at + 1]);
  }
}

function markPrintf(use: CommandUse): void {
  const at = operandIndex(use.args, 0, 'v');
  mark(use, 'name', ...use.args.slice(0, at));
  mark(use, 'format', use.args[at]);
}

/** `test -v` and `wait -p` take a variable's name, and a placeholder could be that option. */
function markNameOperands(use: CommandUse): void {
  for (const [at, arg] of use.args.entries()) {
    const mayBeOption = /^-[vRp]$/.test(plain(arg)) || startsWithMarker(plain(arg));
    const isPipeTest = use.name !== 'wait' && plain(arg) === '-p';
    if (mayBeOption && !isPipeTest) mark(use, 'name', use.args[at + 1]);
  }
}

function markRemoteCommand(use: CommandUse): void {
  const remote = use.args.slice(operandIndex(use.args, 0, 'BbcDEeFIiJLlmOopQRSWw') + 1);
  mark(use, 'code', ...remote);
  if (remote.length === 0 || SHELLS.test(plain(remote[0]))) use.stdin = 'code';
}

function markProgramText(use: CommandUse): void {
  const option = use.args.findIndex((arg) => /^(-[a-z]*[cep]|--eval|--print)$/.test(plain(arg)));
  const operand = operandIndex(use.args, 0, '');
  if (option >= 0 && option < operand) mark(use, 'program', use.args[option + 1]);
  else if (operand >= use.args.length || STDIN.test(plain(use.args[operand]))) use.stdin = 'program';
}
