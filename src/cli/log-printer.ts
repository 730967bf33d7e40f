import type { LogPiece, LogSource } from '../host/logs.ts';
import { send } from './output.ts';
import { PieceDecoder, plain, plainJson, plainLine } from './plain.ts';

export interface LogPrinter {
  /** Resolves when there is room for more. */
  write(piece: LogPiece): Promise<void>;
  end(): Promise<void>;
}

/** `node` is the one that was asked for, whose own lines need no label. */
export function createLogPrinter(style: 'text' | 'json' | 'raw', node?: string): LogPrinter {
  if (style === 'raw') return { write: ({ bytes }) => send(bytes), end: async () => {} };
  const decoders = new Map<LogSource, PieceDecoder>();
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
      const decoder = decoders.get(source) ?? new PieceDecoder();
      decoders.set(source, decoder);
      return send(render(source, decoder.write(bytes)));
    },
    async end() {
      for (const [source, decoder] of decoders) await send(render(source, decoder.end()));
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
