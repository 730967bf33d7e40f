// Results go to stdout, everything else to stderr, and both only by way of `plain`.
import { once } from 'node:events';
import { PieceDecoder, plain, plainJson, plainLine } from './plain.ts';

export function print(text: string): void {
  process.stdout.write(`${plain(text)}\n`);
}

/** For what is plain already, and large. Resolves when there is room for more. */
export async function send(content: string | Buffer): Promise<void> {
  if (content.length > 0 && !process.stdout.write(content)) await once(process.stdout, 'drain');
}

export async function printStream(stream: AsyncIterable<Buffer>): Promise<void> {
  const decoder = new PieceDecoder();
  let last = '';
  for await (const bytes of stream) {
    const text = plain(decoder.write(bytes));
    last = text || last;
    await send(text);
  }
  const rest = plain(decoder.end());
  await send((rest || last).endsWith('\n') ? rest : `${rest}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${plainJson(value, 2)}\n`);
}

export function note(text: string): void {
  process.stderr.write(`${plain(text)}\n`);
}

export const isTerminal = (stream: NodeJS.WriteStream): boolean => stream.isTTY === true && process.env.TERM !== 'dumb';

const COLOURS = { red: 31, green: 32, yellow: 33, cyan: 36, dim: 2 } as const;
export type Colour = keyof typeof COLOURS;
export type Cell = string | { text: string; colour: Colour };

/** The text must be plain already. */
export const paint = ({ text, colour }: Exclude<Cell, string>, stream: NodeJS.WriteStream): string =>
  isTerminal(stream) && !process.env.NO_COLOR ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;

/** Lines up cells in columns, ready to be written to `stream` as they are. A terminal gets colour and no wrapping. */
export function table(rows: Cell[][], stream: NodeJS.WriteStream): string[] {
  const cells = rows.map((row) =>
    row.map((cell) => (typeof cell === 'string' ? { text: plainLine(cell) } : { ...cell, text: plainLine(cell.text) })),
  );
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, { text }] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, text.length);
  }
  return cells.map((row) => {
    const last = row.findLastIndex(({ text }) => text !== '');
    let room = (isTerminal(stream) && stream.columns) || Number.POSITIVE_INFINITY;
    return row
      .slice(0, last + 1)
      .map((cell, column) => {
        const text = column === last ? shorten(cell.text, Math.max(room, 12)) : cell.text.padEnd(widths[column] ?? 0);
        room -= text.length + 2;
        return 'colour' in cell ? paint({ text, colour: cell.colour }, stream) : text;
      })
      .join('  ');
  });
}

export function printTable(rows: Cell[][]): void {
  process.stdout.write(`${table(rows, process.stdout).join('\n')}\n`);
}

const shorten = (text: string, width: number): string =>
  text.length <= width ? text : `${text.slice(0, width - 1).replace(/\p{Surrogate}$/u, '')}…`;
