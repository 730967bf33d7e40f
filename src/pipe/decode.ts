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
    const text = decodeLegacy(bytes.subarray(hasMark ? 3 : 0));
    return { text, warning: 'The file is not UTF-8, so it was read as Windows-1252.' };
  }
}

const UTF8_OR_STRAY = /[\xC2-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}|[\xF0-\xF4][\x80-\xBF]{3}|[\x80-\xFF]/g;

/** Where most of the text is UTF-8, an older editor has added to it, and only what that added is Windows-1252. */
function decodeLegacy(bytes: Uint8Array): string {
  // Unless it streams, some releases of Node read this encoding as Latin-1, which lacks € and curly quotes.
  const legacy = new TextDecoder('windows-1252').decode(bytes, { stream: true });
  const binary = legacy.replace(/\P{ASCII}/gu, (_, at: number) => String.fromCharCode(bytes[at] ?? 0));
  const found = binary.match(UTF8_OR_STRAY) ?? [];
  if (found.filter(({ length }) => length === 1).length > found.length / 2) return legacy;
  const utf8 = new TextDecoder();
  return binary.replace(UTF8_OR_STRAY, ({ length }, at: number) =>
    length === 1 ? legacy.charAt(at) : utf8.decode(bytes.subarray(at, at + length)),
  );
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
