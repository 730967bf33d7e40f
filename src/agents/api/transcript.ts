// The `api` runner's conversation: one message a line, each on the disk before anything follows from it.
import type { ModelMessage, ToolCallPart } from 'ai';
import { appendJsonLine, flush, readJsonLines, writeDurably } from '../../host/files.ts';
import type { ToolResult } from '../offered-tool.ts';
import type { Session } from '../session.ts';

export const INTERRUPTED: ToolResult = {
  text: 'This call was interrupted, and may or may not have taken effect. Check before you repeat it.',
  isError: true,
};

export const callsIn = (message: ModelMessage | undefined): ToolCallPart[] =>
  message?.role === 'assistant' && Array.isArray(message.content)
    ? message.content.filter((part) => part.type === 'tool-call')
    : [];

export function textIn(message: ModelMessage | undefined): string {
  if (!Array.isArray(message?.content)) return message?.content ?? '';
  return message.content.map((part) => (part.type === 'text' ? part.text : '')).join('');
}

export const resultMessage = ({ toolCallId, toolName }: ToolCallPart, { text, isError }: ToolResult): ModelMessage => ({
  role: 'tool',
  content: [
    { type: 'tool-result', toolCallId, toolName, output: { type: isError ? 'error-text' : 'text', value: text } },
  ],
});

export class Transcript {
  readonly #file: string;
  readonly messages: ModelMessage[];

  private constructor(file: string, messages: ModelMessage[]) {
    this.#file = file;
    this.messages = messages;
  }

  static async open(session: Session): Promise<Transcript> {
    const origin = session.origin();
    const messages = origin ? readJsonLines<ModelMessage>(origin.file) : [];
    const transcript = new Transcript(session.transcript, messages);
    if (origin && messages[0]?.role !== 'user') {
      session.lostConversation();
      messages.length = 0;
    } else if (origin?.isOwn) return transcript;

    messages.push(...transcript.unanswered.map((call) => resultMessage(call, INTERRUPTED)));
    messages.push({ role: 'user', content: session.job.prompt });
    await writeDurably(session.transcript, messages.map((message) => JSON.stringify(message)).join('\n'));
    return transcript;
  }

  /** The model's latest message, unless it has been spoken to since. */
  get reply(): ModelMessage | undefined {
    const latest = this.messages.findLast(({ role }) => role !== 'tool');
    return latest?.role === 'assistant' ? latest : undefined;
  }

  /** Calls are answered in order, one message each. */
  get unanswered(): ToolCallPart[] {
    const { reply, messages } = this;
    return reply ? callsIn(reply).slice(messages.length - 1 - messages.lastIndexOf(reply)) : [];
  }

  async add(message: ModelMessage): Promise<void> {
    this.messages.push(message);
    appendJsonLine(this.#file, message);
    await flush(this.#file);
  }
}
