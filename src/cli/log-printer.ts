import { once } from 'node:events';
import { StringDecoder } from 'node:string_decoder';
import type { LogPiece, LogSource } from '../host/logs.ts';
import { plain, plainJson, plainLine } from './plain.ts';

export interface LogPrinter {
  /** Resolves when there is room for more. */
  write(piece: LogPiece): Promise<void>;
  end(): Promise<void>;
}

/** An ending that the next piece may complete: half of a CRLF, or the start of a colour. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const UNFINISHED = /(?:\r|\x1b(?:\[[0-?]{0,64})?)$/;

/** `node` is the one that was asked for, whose own lines need no label. */
export function createLogPrinter(style: 'text' | 'json' | 'raw', node?: string): LogPrinter {
  if (style === 'raw') return { write: ({ bytes }) => send(bytes), end: async () => {} };
  const decoders = new Map<LogSource, { decoder: StringDecoder; held: string }>();
  /** Whose line is on the screen without its newline. */
  let midLine: LogSource | undefined;

  function asLines(source: LogSource, content: string): string {
    const text = plain(content);
    if (text === '') return '';
    const label = labelOf(source, node);
    const opening = midLine === source ? '' : `${midLine ? '\n' : ''}${label}`;
    midLine = text.endsWith('\n') ? undefined : source;
    return opening + (label ? text.replace(/\n(?!$)/g, () => `\n${label}`) : text);
  }

  const render = style === 'json' ? asJson : asLines;
  return {
    write({ source, bytes }) {
      const state = decoders.get(source) ?? { decoder: new StringDecoder('utf8'), held: '' };
      decoders.set(source, state);
      const text = state.held + state.decoder.write(bytes);
      state.held = UNFINISHED.exec(text.slice(-70))?.[0] ?? '';
      return send(render(source, text.slice(0, text.length - state.held.length)));
    },
    async end() {
      for (const [source, { decoder, held }] of decoders) await send(render(source, held + decoder.end()));
      if (midLine) await send('\n');
    },
  };
}

function asJson({ node, step, attempt, phase, stream }: LogSource, text: string): string {
  return text === '' ? '' : `${plainJson({ node, step, attempt, phase, stream, text })}\n`;
}

function labelOf({ node, attempt, phase }: LogSource, asked: string | undefined): string {
  if (node === asked) return '';
  const details = [phase === 'body' ? '' : phase, attempt > 1 ? `attempt ${attempt}` : ''].filter(Boolean);
  return `${plainLine(node)}${details.length > 0 ? ` (${details.join(', ')})` : ''} | `;
}

async function send(content: string | Buffer): Promise<void> {
  if (content.length > 0 && !process.stdout.write(content)) await once(process.stdout, 'drain');
}
