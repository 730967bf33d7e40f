// Messages for a project's agents. One waits until a step of its recipient is shown it.
import { appendToLog, type Entry, type ProjectPlace, projectLog, readLog, type Stamp } from './log.ts';

export interface Message extends Entry {
  kind: 'message';
  to: string;
  text: string;
  priority?: string;
  type?: string;
}

interface Receipt extends Entry {
  kind: 'read';
  messages: string[];
}

/** `readIn` is the run in which it was first shown. */
export type Delivered = Message & { isRead: boolean; readIn?: string };

const logOf = (place: ProjectPlace): string => projectLog(place, 'messages');

/** `@Finn` and `finn` share an inbox. */
const inboxOf = (name: string): string => name.trim().replace(/^@/, '').toLowerCase();

export const sendMessage = (place: ProjectPlace, message: Omit<Message, 'kind'>): Promise<void> =>
  appendToLog<Message>(logOf(place), { kind: 'message', ...message });

export const markRead = (place: ProjectPlace, stamp: Stamp, messages: string[]): Promise<void> =>
  appendToLog<Receipt>(logOf(place), { kind: 'read', ...stamp, messages });

/** Oldest first. */
export function listMessages(place: ProjectPlace, recipient?: string): Delivered[] {
  const entries = readLog<Message | Receipt>(logOf(place));
  const receipts = entries.filter((entry) => entry.kind === 'read').reverse();
  const firstRead = new Map(receipts.flatMap(({ messages, run }) => messages.map((id) => [id, run] as const)));
  return entries
    .filter((entry) => entry.kind === 'message')
    .filter(({ to }) => recipient === undefined || inboxOf(to) === inboxOf(recipient))
    .map((message) => ({ ...message, isRead: firstRead.has(message.id), readIn: firstRead.get(message.id) }));
}
