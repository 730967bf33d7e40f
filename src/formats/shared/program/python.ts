import { hasMarker, MARKER } from '../shell/markers.ts';
import { asValues, FILL, matchAt, skipTo, VALUES } from './lexing.ts';

const OPENING = /[rbuf]{0,2}("""|'''|"|')/iy;
const TOKEN = /#.*|\w+|\uFDD0\d+\uFDD1|[\s\S]/y;
/** What may stand between two literals that Python joins into one. */
const GAP = { outsideBrackets: /(?:[ \t]|\\\n)*/y, inBrackets: /(?:\s|\\\n|#.*)*/y };

/** Runs its argument as the main module. A prelude would not do, as `from __future__` has to come first. */
export const PYTHON_LAUNCHER = [
  'import json as _json, re as _re, sys as _sys',
  `_penstock_texts, ${VALUES} = _json.loads(_sys.stdin.buffer.read())`,
  `${FILL} = lambda text: _re.sub("\\ufdd0([0-9]+)\\ufdd1", lambda found: _penstock_texts[int(found[1])], text)`,
  'exec(compile(_sys.argv.pop(), "<script>", "exec"))',
].join('\n');

/** Returns code for `PYTHON_LAUNCHER`. */
export function rewritePython(code: string): string {
  const pieces: string[] = [];
  let depth = 0;
  for (let at = 0; at < code.length; ) {
    const literals = literalsAt(code, at, depth > 0 ? GAP.inBrackets : GAP.outsideBrackets);
    if (literals.end > at) {
      pieces.push(
        hasMarker(literals.text)
          ? `${/\w/.test(code.charAt(at - 1)) ? ' ' : ''}${FILL}(${literals.text})`
          : literals.text,
      );
      at = literals.end;
      continue;
    }
    const token = matchAt(TOKEN, code, at);
    depth += Number('([{'.includes(token)) - Number(')]}'.includes(token));
    pieces.push(asValues(token));
    at += token.length;
  }
  return pieces.join('');
}

function literalsAt(code: string, start: number, gap: RegExp): { text: string; end: number } {
  let [text, end] = ['', start];
  for (let at = start; ; at = end + matchAt(gap, code, end).length) {
    const opening = matchAt(OPENING, code, at);
    if (!opening) return { text, end };
    const quote = opening.replace(/^\w*/, '');
    const after = skipTo(code, at + opening.length, quote.length === 1 ? [quote, '\n'] : [quote]);
    const literal = code.slice(at, after);
    text += code.slice(end, at) + (/f/i.test(opening) ? withFields(literal) : literal);
    end = after;
  }
}

/** In a field of an f-string, a marker without quotes of its own is a value. */
const withFields = (literal: string): string =>
  literal.replace(/\{\{|\{[^{}]*\}/g, (field) =>
    field.replace(new RegExp(`'[^']*'|"[^"]*"|${MARKER.source}`, 'g'), (part) =>
      /^['"]/.test(part) ? part : asValues(part),
    ),
  );
