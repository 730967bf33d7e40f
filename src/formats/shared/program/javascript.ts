import { hasMarker, MARKER } from '../shell/markers.ts';
import { asValues, FILL, matchAt, skipTo, VALUES } from './lexing.ts';

const COMMENT = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/y;
const WORD = /[\w$]+|\uFDD0\d+\uFDD1|[\s\S]/y;
/** After one of these, a slash divides. Anywhere else it opens a regular expression. */
const ENDS_VALUE = /[\w$)\]"'`\uFDD1]$/;
const KEYWORD = /^(return|typeof|case|in|of|void|delete|throw|await|yield|else|do)$/;

/** One line, so that line numbers in errors stay true. */
const PRELUDE = [
  "import { readFileSync as _penstock_read } from 'node:fs';",
  `const [_penstock_texts, ${VALUES}] = JSON.parse(_penstock_read(0, 'utf8'));`,
  `const ${FILL} = (text) => text.replace(/\\uFDD0(\\d+)\\uFDD1/g, (_, at) => _penstock_texts[at]);`,
].join(' ');

/** Returns code that reads its values from stdin. `onPattern` hears of each marker in a regular expression. */
export function rewriteJavaScript(source: string, onPattern: (index: number) => void): string {
  const code = source.replace(/^#!.*/, '');
  const pieces = [PRELUDE];
  /** For each open brace, whether closing it goes back into a template literal. */
  const braces: boolean[] = [];
  let previous = '';
  for (let at = 0, end = 0; at < code.length; at = end) {
    const first = code.charAt(at);
    const comment = matchAt(COMMENT, code, at);
    if (comment || first.trim() === '') {
      end = at + (comment.length || 1);
      pieces.push(code.slice(at, end));
      continue;
    }
    if (first === '"' || first === "'") {
      end = skipTo(code, at + 1, [first, '\n']);
      const literal = code.slice(at, end);
      pieces.push(hasMarker(literal) ? ` ${FILL}(${literal})` : literal);
    } else if (first === '`' || (first === '}' && braces.pop())) {
      end = skipTo(code, at + 1, ['`', '${']);
      if (code[end - 1] === '{') braces.push(true);
      pieces.push(code.slice(at, end).replace(MARKER, (_, index) => `\${_penstock_texts[${index}]}`));
    } else if (first === '/' && (!ENDS_VALUE.test(previous) || KEYWORD.test(previous))) {
      end = endOfPattern(code, at + 1);
      for (const [, index] of code.slice(at, end).matchAll(MARKER)) onPattern(Number(index));
      pieces.push(code.slice(at, end));
    } else {
      end = at + matchAt(WORD, code, at).length;
      if (first === '{') braces.push(false);
      pieces.push(asValues(code.slice(at, end)));
    }
    previous = code.slice(at, end);
  }
  return pieces.join('');
}

function endOfPattern(code: string, from: number): number {
  let at = skipTo(code, from, ['/', '[', '\n']);
  while (code[at - 1] === '[' && at < code.length) at = skipTo(code, skipTo(code, at, [']', '\n']), ['/', '[', '\n']);
  return at;
}
