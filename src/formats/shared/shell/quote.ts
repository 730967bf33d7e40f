/** Fixed text as one word of a script. */
export const shellWord = (content: string): string =>
  /^[\w./:@%+,-]+$/.test(content) ? content : `'${content.replaceAll("'", `'\\''`)}'`;
