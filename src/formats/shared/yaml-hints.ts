// Says what a person did, where the YAML parser says what it expected.
import type { YAMLError } from 'yaml';
import type { Spot } from './spot.ts';

export const QUOTE_IT = 'Put the whole value in quotes, or write it on the lines below a "|".';

interface Hint {
  /** The parser's codes that it explains. Default: any. */
  codes?: string[];
  /** Tested on the line. Its group, if it has one, is what comes before the place to point at. */
  line: RegExp;
  cause: string;
  fix: string;
}

const VALUE = String.raw`^(\s*(?:- +)*(?:[\w.-]+: +)?)`;

const HINTS: Hint[] = [
  { line: /^([ -]*)\t/, cause: 'This line is indented with a tab, which YAML forbids.', fix: 'Indent with spaces.' },
  {
    line: /^([ -]*|\s*(?:- +)*[\w.-]+:)\u00A0/,
    cause: 'This is a no-break space, which YAML does not take for a space.',
    fix: 'Replace it with a plain one.',
  },
  { line: /^( *)```/, cause: 'A Markdown code fence is no part of YAML or JSON.', fix: 'Remove the lines with ```.' },
  {
    line: /^( *)\/[/*]/,
    cause: 'Neither YAML nor JSON has this kind of comment.',
    fix: 'Remove it, or start it with #.',
  },
  { line: new RegExp(`${VALUE}\\{\\{`), cause: 'YAML reads a value that starts with "{{" as a map.', fix: QUOTE_IT },
  {
    line: new RegExp(`${VALUE}[[{][^'"]*?\\{\\{`),
    cause: 'Inside [...] or {...}, YAML reads the braces of an unquoted placeholder as a map.',
    fix: 'Put each entry that has a placeholder in quotes.',
  },
  {
    codes: ['BAD_SCALAR_START'],
    line: /^(.*?)(?<![^\s[,])@/,
    cause: 'YAML forbids an unquoted value that starts with "@".',
    fix: 'Put it in quotes, as in "@name".',
  },
  {
    codes: ['BAD_SCALAR_START'],
    line: /^/,
    cause: 'YAML forbids an unquoted value that starts this way.',
    fix: QUOTE_IT,
  },
  {
    codes: ['TAG_RESOLVE_FAILED'],
    line: /^/,
    cause: 'YAML reads a value that starts with "!" as a tag.',
    fix: QUOTE_IT,
  },
  {
    codes: ['BLOCK_AS_IMPLICIT_KEY'],
    line: /^(\s*(?:- +)*[\w.-]+: .*?):(?: |$)/,
    cause: 'YAML reads ": " inside an unquoted value as the start of a map.',
    fix: QUOTE_IT,
  },
  {
    codes: ['BAD_DQ_ESCAPE'],
    line: /^/,
    cause: 'Inside double quotes, YAML reads a backslash as the start of an escape.',
    fix: 'Use single quotes, or double the backslash.',
  },
  {
    codes: ['UNEXPECTED_TOKEN'],
    line: new RegExp(`${VALUE}["'[{]`),
    cause: 'The value goes on after its closing quote or bracket.',
    fix: QUOTE_IT,
  },
];

export function explainSyntax(whole: Spot, error: YAMLError): void {
  const { text } = whole.file;
  const [offset] = error.pos;
  const lineStart = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
  const [line = ''] = text.slice(lineStart, lineStart + 500).split('\n');
  for (const { codes, line: pattern, cause, fix } of HINTS) {
    const match = codes && !codes.includes(error.code) ? null : pattern.exec(line);
    if (!match) continue;
    whole.atOffset(match[1] === undefined ? offset : lineStart + match[1].length).error('yaml', cause, fix);
    return;
  }
  const fix = 'Check the indentation, quotes and brackets on this line and the one before it.';
  whole.atOffset(offset).error('yaml', `This is not valid YAML: ${error.message}.`, fix);
}
