import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Command } from 'commander';
import { listPipes } from '../../formats/index.ts';
import { builtFile } from '../../host/programs.ts';
import { Refusal } from '../../host/refusal.ts';
import { print, printJson, printTable } from '../output.ts';

const FOLDER = 'definitions';
/** The example of this name is the template, so it is tested like any other. */
const STARTER = 'hello';
const ENDINGS = ['.yaml', '.test.yaml'];

export function define(command: Command): void {
  command.argument('[name]', "the new pipe's name", STARTER).option('--json', 'print JSON').action(init);
}

async function init(name: string, { json }: { json?: boolean }): Promise<void> {
  if (!/^\p{L}[\p{L}\p{N}_-]{0,63}$/u.test(name) || /^(true|false|null)$/i.test(name)) {
    throw new Refusal(`"${name}" cannot name a pipe. Start with a letter, and go on with letters, digits, "-" or "_".`);
  }
  const files = ENDINGS.map((ending) => ({ path: join(FOLDER, name + ending), content: contentOf(name, ending) }));
  const offered = await listPipes({ project: process.cwd(), env: process.env });
  const taken = files.find(({ path }) => existsSync(path)) ?? offered.find((pipe) => pipe.name === name);
  if (taken) {
    throw new Refusal(`${taken.path} is there already, so nothing was written. Choose a name: \`penstock init NAME\`.`);
  }
  mkdirSync(FOLDER, { recursive: true });
  for (const { path, content } of files) writeFileSync(path, content, { flag: 'wx' });

  const paths = files.map(({ path }) => path);
  if (json) return printJson({ pipe: name, files: paths });
  print(`Wrote ${paths.join(' and ')}. Try:\n`);
  printTable([
    [`penstock run ${name}`, 'Runs it. It needs no API key'],
    [`penstock test ${name}`, 'Tests it, with a scripted agent'],
    [`penstock run ${name} --input poem=true`, 'Brings in a real agent'],
    ['penstock doctor', 'Says what that needs'],
  ]);
}

function contentOf(name: string, ending: string): string {
  return readFileSync(builtFile(`../definitions/${STARTER}${ending}`), 'utf8')
    .replace(/(?<=^name: |penstock (?:run|test) )hello\b/gm, name)
    .replace(/(?<=\$schema=).*/, schemaLink);
}

/** Where Penstock is a dependency, a relative link also works in other people's checkouts. */
function schemaLink(): string {
  const shipped = builtFile('../schema/pipe.schema.json');
  const installed = resolve('node_modules/penstock/schema/pipe.schema.json');
  if (existsSync(installed)) return relative(FOLDER, installed);
  return shipped.startsWith(`${realpathSync('.')}/`) ? relative(FOLDER, shipped) : pathToFileURL(shipped).href;
}
