// What could format or link. Ids such as `fix_tests` and `build-all[2]` need no escape, which
// keeps them readable where Markdown is not rendered.
const ACTIVE = [
  /[\\`*<>|~&$]/,
  /(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/u,
  /^[#+=[-]|(?<=^\d+)[.)]/,
  /(?<=\])[([]/,
  /(?<=[\p{L}\p{N}])[.:](?=[\p{L}/])/u,
];
const ANY_ACTIVE = new RegExp(ACTIVE.map(({ source }) => source).join('|'), 'gu');

/** Makes any text read as itself on one line of Markdown, in a table's cell too. It is cut to fit `mostBytes`. */
export function markdownText(content: string, mostBytes: number): string {
  const line = content
    .slice(0, 4 * mostBytes)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  const bytesOf = (text: string): number => new TextEncoder().encode(text).length;
  const escaped = line.replace(ANY_ACTIVE, '\\$&');
  if (bytesOf(escaped) <= mostBytes) return escaped;
  let room = mostBytes - bytesOf('…');
  const fitting = (escaped.match(/\\?./gu) ?? []).filter((piece) => {
    room -= bytesOf(piece);
    return room >= 0;
  });
  return `${fitting.join('')}…`;
}
