// What a prompt opens with: the state of the run, and what the agent or others have kept for it.
import { join } from 'node:path';
import { readJson, writeJson } from '../../host/files.ts';
import { listMessages, type Message, markRead } from '../../host/memory/inbox.ts';
import { listKnowledge } from '../../host/memory/knowledge.ts';
import { stampFor } from '../../host/memory/log.ts';
import { listMemories, personalNamespace, SHARED_NAMESPACE, searchMemories } from '../../host/memory/memories.ts';
import { safeName } from '../../host/run-folder.ts';
import { type JsonObject, toText } from '../../pipe/json.ts';
import type { BuiltinContext } from './context.ts';
import { cut, firstThatFit, joinWithin, showMemory } from './excerpts.ts';

/** In characters. */
const ROOM = { outputs: 48_000, knowledge: 12_000, memories: 8000, messages: 12_000, namespace: 24_000 };
const MOST_OUTPUTS = 200;
const MOST_MEMORIES = 5;

interface Briefing {
  text: string;
  /** The messages that it is the first to show. */
  messages: string[];
}

interface Occasion {
  vars: JsonObject;
  /** Chooses the memories. */
  prompt: string;
}

/** Empty if there is nothing to tell. It is saved, so a step that starts again is told the same. */
export async function briefing(context: BuiltinContext, occasion: Occasion): Promise<string> {
  const { runFolder, stepKey, identity, run } = context;
  const file = join(runFolder, 'briefings', `${safeName(stepKey)}.json`);
  const saved = readJson<Briefing>(file);
  const { text, messages } = saved ?? (await compose(context, occasion));
  if (!saved) await writeJson(file, { text, messages });
  if (messages.length > 0) await markRead(context, stampFor([stepKey, 'read'], identity, run), messages);
  return text;
}

async function compose(context: BuiltinContext, { vars, prompt }: Occasion): Promise<Briefing> {
  const own = listMemories(context, [personalNamespace(context.identity), SHARED_NAMESPACE]);
  const recalled = (await searchMemories(own, prompt)).slice(0, MOST_MEMORIES);
  const knowledge = listKnowledge(context.runFolder).map(
    ({ category, importance, by, content }) => `### ${category} (${importance}, from ${by})\n${content}`,
  );
  const inbox = listMessages(context, context.identity);
  const unread = inbox.filter(({ isRead }) => !isRead);
  const shown = firstThatFit(unread.map(showMessage), ROOM.messages);
  // Each attempt is a new conversation, so what a failed one was shown would otherwise be lost.
  const earlier = inbox.filter(({ readIn }) => readIn === context.run).reverse();
  const text = sections([
    ['Outputs of earlier steps', showOutputs(vars)],
    ['Knowledge shared in this run', joinWithin(knowledge, ROOM.knowledge)],
    ['Memories that may help', joinWithin(recalled.map(showMemory), ROOM.memories)],
    ['Messages from earlier in this run', joinWithin(earlier.map(showMessage), ROOM.messages)],
    ['New messages', shown.join('\n\n')],
  ]);
  return { text, messages: unread.slice(0, shown.length).map(({ id }) => id) };
}

const sections = (parts: [title: string, body: string][]): string =>
  parts.flatMap(([title, body]) => (body === '' ? [] : `## ${title}\n\n${body}`)).join('\n\n');

const showMessage = ({ by, priority, type, at, text }: Message): string =>
  `### From ${by} (${[priority, type, at.slice(0, 10)].filter(Boolean).join(', ')})\n${text}`;

/** Short values are whole, and long ones share the room that is left. */
function showOutputs(vars: JsonObject): string {
  const outputs = Object.entries(vars)
    .slice(-MOST_OUTPUTS)
    .map(([name, value]) => ({ text: `### ${name}\n${toText(value)}` }));
  let left = ROOM.outputs;
  for (const [index, output] of outputs.toSorted((a, b) => a.text.length - b.text.length).entries()) {
    output.text = cut(output.text, Math.max(0, Math.floor(left / (outputs.length - index))));
    left -= output.text.length;
  }
  return outputs.map(({ text }) => text).join('\n\n');
}

/** The content of namespaces, newest first, to attach to a prompt. */
export async function memoryContext(
  context: BuiltinContext,
  namespaces: string[],
): Promise<{ text: string; warnings: string[] }> {
  const memories = listMemories(context, namespaces).reverse();
  const warnings: string[] = [];
  const parts = [...new Set(namespaces)].map((name): [string, string] => {
    const texts = memories.filter(({ namespace }) => namespace === name).map(showMemory);
    if (texts.length === 0)
      warnings.push(`The memory namespace "${name}" is empty. Fill it with "penstock memory add".`);
    else if (firstThatFit(texts, ROOM.namespace).length < texts.length) {
      warnings.push(`The memory namespace "${name}" is too large for a prompt, so its oldest entries are left out.`);
    }
    return [`Memory: ${name}`, joinWithin(texts, ROOM.namespace)];
  });
  return { text: sections(parts), warnings };
}
