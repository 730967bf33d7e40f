// Text from users and models stays text on a terminal.
import { StringDecoder } from 'node:string_decoder';

/** Whole sequences go first, so that coloured output leaves no `[31m` behind. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const SEQUENCES = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|[\]PX^_][^\x07\x1b\n]{0,4096}(?:\x07|\x1b\\)|[()][0-B])/g;
/** Every control character but tab and line ends, and the marks that make a terminal reorder text. */
const CONTROLS = /[^\P{Cc}\t\r\n]|[\u202a-\u202e\u2066-\u2069]/gu;

/** A carriage return on its own would let a line overwrite itself, so it becomes a newline. */
export const plain = (text: string): string =>
  text
    .replace(SEQUENCES, '')
    .replace(CONTROLS, '')
    .replace(/\r(?!\n)/g, '\n');

export const plainLine = (text: string): string => plain(text).replace(/\s+/g, ' ').trim();

/** JSON that parses to the same value, with the control characters that `JSON.stringify` leaves also escaped. */
export const plainJson = (value: unknown, indent?: number): string =>
  JSON.stringify(value, null, indent).replace(
    CONTROLS,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/** Half of a CRLF, or the start of a colour. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const UNFINISHED = /(?:\r|\x1b(?:\[[0-?]{0,64})?)$/;

/** Decodes a stream into pieces that `plain` can take one by one, holding back what the next piece may complete. */
export class PieceDecoder {
  readonly #decoder = new StringDecoder('utf8');
  #held = '';

  write(bytes: Buffer): string {
    const text = this.#held + this.#decoder.write(bytes);
    this.#held = UNFINISHED.exec(text.slice(-70))?.[0] ?? '';
    return text.slice(0, text.length - this.#held.length);
  }

  end(): string {
    return this.#held + this.#decoder.end();
  }
}
