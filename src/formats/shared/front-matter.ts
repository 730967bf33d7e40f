/** Offsets into a Markdown file: its YAML is `[start, end)`, and its body begins at `body`. */
export interface FrontMatter {
  start: number;
  end: number;
  body: number;
}

/** Blank lines may come before the first fence, and spaces after either. */
export function findFrontMatter(text: string): FrontMatter | 'absent' | 'unclosed' {
  const first = text.search(/\S/);
  const opening = first < 0 ? null : /^---[ \t]*\n/.exec(text.slice(first));
  if (!opening) return 'absent';
  const start = first + opening[0].length;
  const closing = /^---[ \t]*$\n?/m.exec(text.slice(start));
  if (!closing) return 'unclosed';
  const end = start + closing.index;
  return { start, end, body: end + closing[0].length };
}
