// The one place where bytes that people saved become text.

export interface DecodedText {
  text: string;
  warning?: string;
}

/** Reads UTF-8 and UTF-16, each with or without a mark, and anything else as Windows-1252. Keeps line endings. */
export function decodeText(bytes: Uint8Array): DecodedText {
  const wide = utf16Encoding(bytes);
  if (wide) return { text: new TextDecoder(wide).decode(bytes) };
  try {
    return { text: new TextDecoder('utf-8', { fatal: true }).decode(bytes) };
  } catch {
    const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    // Unless it streams, some releases of Node read this encoding as Latin-1, which lacks € and curly quotes.
    const text = new TextDecoder('windows-1252').decode(bytes.subarray(hasMark ? 3 : 0), { stream: true });
    return { text, warning: 'The file is not UTF-8, so it was read as Windows-1252.' };
  }
}

/** Without a mark, UTF-16 shows in the zero byte that it puts on one side of every ASCII character. */
function utf16Encoding(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const sample = bytes.subarray(0, 512);
  const zeros = (side: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (bytes.length % 2 === 1 || Math.abs(odd - even) <= sample.length / 8) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

export const withPlainLineEnds = (text: string): string => text.replace(/^\uFEFF+/, '').replace(/\r{0,2}\n|\r/g, '\n');
