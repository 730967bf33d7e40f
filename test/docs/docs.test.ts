import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Command } from 'commander';
import { COMMANDS } from '../../src/cli/commands.ts';
import { checkStructure, formatDiagnostic, parse } from '../../src/formats/index.ts';
import { anchorsIn, blocksIn, linksIn, PAGES, ROOT, read, spansIn } from './markdown.ts';

const program = new Command('penstock').version('0');
beforeAll(async () => {
  for (const [name, , load] of COMMANDS) (await load()).define(program.command(name));
});

/** The words after each `penstock`, up to the end of that command. Quoted text is no flag. */
function commandLinesIn(text) {
  const scripts = blocksIn(text).filter(({ language }) => ['sh', 'bash', 'console', ''].includes(language));
  const lines = [...scripts.flatMap(({ code }) => code.replaceAll('\\\n', ' ').split('\n')), ...spansIn(text)];
  return lines.flatMap((line) =>
    [
      ...line
        .replace(/'[^']*'|"[^"]*"/g, 'TEXT')
        .matchAll(/(?:^\s*|[$;&|(] ?|npx |=\S* )penstock +((?:(?! [#|&>]|[;)]).)+)/g),
    ].map(([, words]) => words.trim().split(/ +/)),
  );
}

function faultsOf(words, command = program) {
  const [first = '', ...rest] = words;
  if (command.commands.length > 0 && /^[a-z]/.test(first) && first !== 'help') {
    return first.split('|').flatMap((name) => {
      const inner = command.commands.find((one) => one.name() === name);
      return inner ? faultsOf(rest, inner) : [`${command.name()} has no command ${name}`];
    });
  }
  const known = ['-h', '--help', ...command.options.flatMap(({ short, long }) => [short, long])];
  const flags = words.flatMap((word) => /^[[(]?(--?[a-z][\w-]*)/.exec(word)?.[1] ?? []);
  return flags.filter((flag) => !known.includes(flag)).map((flag) => `${command.name()} has no ${flag}`);
}

function brokenLinks(page, text) {
  return linksIn(text).filter((link) => {
    if (/^[a-z]+:/.test(link)) return false;
    const [path, anchor] = decodeURIComponent(link).split('#');
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(ROOT, target))) return true;
    return anchor !== undefined && target.endsWith('.md') && !anchorsIn(read(target)).includes(anchor);
  });
}

async function pipeFaults(text) {
  const pipes = blocksIn(text).filter(
    ({ language, code }) =>
      /^(ya?ml|md|markdown)$/.test(language) && /^(name|id):/m.test(code) && /^(nodes|steps):/m.test(code),
  );
  const results = await Promise.all(pipes.map(async ({ code }) => checkStructure(await parse(code))));
  return results.flatMap(({ diagnostics }) => diagnostics.map(formatDiagnostic));
}

/** `test/formats/schema.test.ts` loads their pipes, and holds them against the JSON Schema. */
const CHECKED_WITH_THE_SCHEMA = ['docs/pipes.md', 'docs/expressions.md'];

test.each(PAGES.filter((page) => !CHECKED_WITH_THE_SCHEMA.includes(page)))(
  'the pipes in %s are valid',
  async (page) => {
    expect(await pipeFaults(read(page))).toEqual([]);
  },
);

test.each(PAGES)('the commands and flags in %s exist', (page) => {
  expect(commandLinesIn(read(page)).flatMap((words) => faultsOf(words))).toEqual([]);
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  expect(brokenLinks(page, read(page))).toEqual([]);
});

test('every command is in the table of commands', () => {
  const listed = spansIn(read('docs/cli.md').split('\n## ')[0]).map((span) => span.split(' ')[0]);
  expect(COMMANDS.map(([name]) => name).filter((name) => !listed.includes(name))).toEqual([]);
});

test('these checks find what is wrong', async () => {
  const page = [
    '[a](cli.md#run) [b](cli.md#walk) [c](gone.md) `penstock engine up|sideways` `penstock walk`',
    '```sh\nA=1 penstock run p "--text" \\\n  --jsn | jq --raw-output\n```',
    '```yaml\nname: p\nnodes: [{ id: a, bash: x, depends_on: [b] }]\n```',
  ].join('\n');
  expect(brokenLinks('docs/cli.md', page)).toEqual(['cli.md#walk', 'gone.md']);
  expect(commandLinesIn(page).flatMap((words) => faultsOf(words))).toEqual([
    'run has no --jsn',
    'engine has no command sideways',
    'penstock has no command walk',
  ]);
  expect(await pipeFaults(page)).toHaveLength(1);
});
