const quoted = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

/** Arguments for `script`, which gives a command a terminal. */
export const onTerminal = (command: string[]) =>
  process.platform === 'darwin'
    ? ['-q', '/dev/null', ...command]
    : ['-qec', command.map(quoted).join(' '), '/dev/null'];
