import { randomUUID } from 'node:crypto';
import type { Command } from 'commander';
import { listMessages } from '../../host/memory/inbox.ts';
import { stampFor } from '../../host/memory/log.ts';
import {
  addMemory,
  forgetMemory,
  LONGEST_MEMORY,
  listMemories,
  type Memory,
  searchMemories,
} from '../../host/memory/memories.ts';
import { Refusal } from '../../host/refusal.ts';
import { encodingWarning, readSavedText } from '../../host/saved-text.ts';
import { here } from '../here.ts';
import { repeated, wholeNumber } from '../options.ts';
import { note, print, printJson } from '../output.ts';

interface Flags {
  json?: boolean;
  namespace?: string[];
  limit?: number;
  title?: string;
  file?: string;
}

export function define(command: Command): void {
  const sub = (name: string, description: string, isDefault = false): Command =>
    command.command(name, { isDefault }).description(description).option('--json', 'print JSON');
  sub('list', "Print this project's memories, oldest first", true)
    .argument('[namespace]', 'only those in this namespace')
    .action((namespace: string | undefined, flags: Flags) =>
      show(listMemories(here(), namespace === undefined ? undefined : [namespace]), flags),
    );
  sub('search', 'Find memories, best match first')
    .argument('<words...>')
    .option('-n, --namespace <name>', 'only in this namespace (repeatable)', repeated)
    .option('--limit <n>', 'print at most this many', wholeNumber, 10)
    .action(search);
  sub('add', 'Add a memory to a namespace')
    .argument('<namespace>', '"shared", "agent/NAME", or one that a pipe names')
    .argument('[text]')
    .option('--file <path>', 'take the text from a file')
    .option('--title <title>', 'a title, which counts most in a search')
    .action(add);
  sub('forget', 'Keep a memory from being recalled again').argument('<id>').action(forget);
  sub('inbox', 'Print the messages left for agents').argument('[agent]').action(inbox);
}

function show(memories: Memory[], { json }: Flags): void {
  if (json) return printJson({ memories });
  if (memories.length === 0) return note(`No memories were found for ${process.cwd()}.`);
  const entries = memories.map(({ id, namespace, at, by, title, content }) =>
    entry([id, namespace, at.slice(0, 10), `by ${by}`], title ? `${title}\n${content}` : content),
  );
  print(entries.join('\n\n'));
}

const entry = (heading: string[], body: string): string => `${heading.join('  ')}\n${body.replace(/^/gm, '  ')}`;

async function search(words: string[], flags: Flags): Promise<void> {
  const found = await searchMemories(listMemories(here(), flags.namespace), words.join(' '));
  show(found.slice(0, flags.limit), flags);
}

async function add(namespace: string, text: string | undefined, { file, title, json }: Flags): Promise<void> {
  if (namespace.trim() === '') throw new Refusal('The namespace needs a name, such as "shared".');
  if ((text === undefined) === (file === undefined)) throw new Refusal('Give either the text or --file.');
  const content = (file === undefined ? text : readSavedText(file))?.trim();
  if (content === undefined) throw new Refusal(`There is no file ${file}. Check the path.`);
  if (content === '' || content.length > LONGEST_MEMORY) {
    throw new Refusal(`A memory takes 1 to ${LONGEST_MEMORY} characters, and this one has ${content.length}.`);
  }
  const warning = file && encodingWarning(file);
  if (warning) note(warning);
  const stamp = stampFor(randomUUID(), 'user');
  const memory = await addMemory(here(), { ...stamp, namespace: namespace.trim(), title, content });
  if (json) printJson(memory);
  else print(`Remembered as ${memory.id}, in ${memory.namespace}.`);
}

async function forget(id: string, { json }: Flags): Promise<void> {
  const memory = listMemories(here()).find((one) => one.id === id);
  if (!memory) throw new Refusal(`This project has no memory "${id}". See \`penstock memory list\`.`);
  await forgetMemory(here(), stampFor(randomUUID(), 'user'), id);
  if (json) printJson(memory);
  else print(`Forgot ${id}.`);
}

function inbox(agent: string | undefined, { json }: Flags): void {
  const messages = listMessages(here(), agent);
  if (json) return printJson({ messages });
  if (messages.length === 0) return note(`No messages were found for ${process.cwd()}.`);
  const entries = messages.map(({ to, by, at, isRead, text }) =>
    entry([`to ${to}`, `from ${by}`, at.slice(0, 10), isRead ? 'read' : 'unread'], text),
  );
  print(entries.join('\n\n'));
}
