import { lstatSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { installedSkills } from '../../formats/installed-skills.ts';
import { loopliaHome, workflowsFolder } from '../../formats/looplia/home.ts';
import { checkWritableFolder } from '../../host/output-folder.ts';
import { builtFile } from '../../host/programs.ts';
import { Refusal } from '../../host/refusal.ts';
import { askLine, askQuestion } from '../ask.ts';
import {
  BUILD_FORMATS,
  type BuildFormat,
  type BuildRequest,
  builtinFile,
  cleanName,
  fileFor,
} from '../build/request.ts';
import { follow } from '../follow.ts';
import { type RunFlags, readRunFlags, withRunFlags } from '../options.ts';
import { isTerminal, note } from '../output.ts';

interface Flags extends RunFlags {
  name?: string;
  output?: string;
  format?: BuildFormat;
  interactive: boolean;
}

export function define(command: Command): void {
  const format = new Option('--format <format>', 'what to write (default: looplia if it has skills, else native)');
  command
    .argument('[description...]', 'what the workflow is to do')
    .option('-n, --name <name>', 'the name of the workflow and of its file (default: chosen by the model)')
    .option('-o, --output <folder>', "where to write it (default: Looplia's workflows, or ./definitions)")
    .addOption(format.choices(BUILD_FORMATS))
    .option('--no-interactive', 'ask no clarifying questions');
  withRunFlags(command).action(build);
}

async function build(words: string[], flags: Flags): Promise<void> {
  const { json, detach } = flags;
  const interview = flags.interactive && !detach && process.stdin.isTTY === true && isTerminal(process.stderr);
  const request = requestOf(flags);
  const typed = words.length === 0 && interview ? await askLine('What should the workflow do?') : words.join(' ');
  const description = typed?.replace(/\s+/g, ' ').trim();
  if (!description) throw new Refusal('Say what the workflow is to do: penstock build "DESCRIPTION".');

  const { format, name = null } = request;
  const options = { ...(await readRunFlags(flags)), inputs: { description, format, name, interview } };
  // A run gets this command's environment.
  Object.assign(process.env, {
    PENSTOCK_BUILD_NODE: process.execPath,
    PENSTOCK_BUILD_TOOL: builtFile('cli/build/tool.js'),
    PENSTOCK_BUILD_REQUEST: JSON.stringify(request),
  });
  await follow((client, signal) => client.start(builtinFile('build.yaml'), { ...options, signal }), {
    ...{ json, detach },
    interrupt: 'cancels',
    ask: askQuestion,
  });
}

/** Refuses what could only fail once the model has been paid. */
function requestOf(flags: Flags): BuildRequest {
  const place = { project: process.cwd(), env: process.env };
  const given = flags.output === undefined ? undefined : resolve(flags.output);
  const hasSkills = installedSkills('looplia', given ?? workflowsFolder(place), place).length > 0;
  const noSkills = `No Looplia skills are installed under ${join(loopliaHome(place), 'plugins')}`;
  if (flags.format === 'looplia' && !hasSkills) {
    throw new Refusal(`${noSkills}, and each step needs one. Install some, or use --format native.`);
  }
  if (flags.format === undefined && !hasSkills) note(`${noSkills}, so this will be a native pipe.`);

  const format = flags.format ?? (hasSkills ? 'looplia' : 'native');
  const folder = given ?? (format === 'looplia' ? workflowsFolder(place) : resolve('definitions'));
  checkWritableFolder(folder);
  const name = flags.name === undefined ? undefined : cleanName(flags.name);
  if (name === '') throw new Refusal('--name needs a letter or a digit.');
  const request = { format, project: place.project, folder, name };
  if (name !== undefined && lstatSync(fileFor(request, name), { throwIfNoEntry: false })) {
    throw new Refusal(`${fileFor(request, name)} exists already. Choose another --name, or move that file away.`);
  }
  return request;
}
