// Decides whether a shell command fits a node's patterns, such as `bash(npm test:*)`.
// Only what can be read off the text passes: plain commands, joined by `&&`, `||`, `;` or `|`.
import { basename } from 'node:path';
import { type Command, parse, type SyntaxNode, type Word } from 'unbash';
import { Denied } from '../tool.ts';
import { type ToolRules, wildcard } from '../tool-rules.ts';

const NOT_PLAIN =
  'This node may run only plain commands, with no variables, substitutions, globs, loops, assignments or ' +
  'redirection to files.';

function isLiteral(node: SyntaxNode): boolean {
  if (node.type === 'Word' || node.type === 'DoubleQuoted') return (node.parts ?? []).every(isLiteral);
  return node.type === 'Literal' || node.type === 'SingleQuoted';
}

function literal(word: Word | Command['args'][number] | undefined): string {
  if (word?.type !== 'Word' || !isLiteral(word)) throw new Denied(NOT_PLAIN);
  return word.value;
}

function isHarmless(redirect: Command['redirects'][number]): boolean {
  if (redirect.type !== 'Redirect' || redirect.descriptor?.type === 'FileDescriptorVariable') return false;
  const target = literal(redirect.target);
  return target === '/dev/null' || (redirect.operator === '>&' && /^[12]$/.test(target));
}

/** The words of each command. */
function commandsIn(node: SyntaxNode): string[][] {
  if (node.type === 'Script' || node.type === 'AndOr' || node.type === 'Pipeline') {
    return node.commands.flatMap(commandsIn);
  }
  if (node.type === 'Statement') return commandsIn(node.command);
  if (node.type !== 'Command' || node.prefix.length > 0 || !node.redirects.every(isHarmless))
    throw new Denied(NOT_PLAIN);
  return [[node.name, ...node.args].map(literal)];
}

/** `npm test:*` and `npm test *` fit `npm test` with any arguments or none, and not `npm testing`. */
function fits(pattern: string, words: string[]): boolean {
  const start = pattern.replace(/[: ]\*$/, '');
  const line = words.join(' ');
  return wildcard(start).test(line) || (start !== pattern && wildcard(`${start} *`).test(line));
}

/** A denied command is also looked for behind a path, a wrapper such as `env`, and `sh -c`. */
function mentions(pattern: string, words: string[]): boolean {
  const pieces = words.flatMap((word) => word.split(/[\s;&|()]+/));
  return pieces.some((piece, at) =>
    [piece, basename(piece)].some((name) => fits(pattern, [name, ...pieces.slice(at + 1)])),
  );
}

export function checkCommand(command: string, rules: ToolRules): void {
  const allowed = rules.allowedPatterns('bash');
  const denied = rules.deniedPatterns('bash');
  if (!allowed && denied.length === 0) return;
  const script = parse(command);
  if (script.errors?.length) throw new Denied(NOT_PLAIN);
  for (const words of commandsIn(script)) {
    const hit = denied.find((pattern) => mentions(pattern, words));
    if (hit !== undefined) throw new Denied(`"${words.join(' ')}" is denied to this node by the pattern "${hit}".`);
    // A name with a space in it is another program than the words that it looks like.
    if (allowed && (/\s/.test(words[0] ?? '') || !allowed.some((pattern) => fits(pattern, words)))) {
      throw new Denied(`"${words.join(' ')}" is not among the commands that this node may run: ${allowed.join(', ')}.`);
    }
  }
}
