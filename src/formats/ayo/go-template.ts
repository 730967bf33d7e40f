// The published schema's templates: the part of Go's text/template that a flow has use for.
import { call, type Expr, literal, text } from '../../pipe/expression.ts';
import { type Json, own, tryParseJson } from '../../pipe/json.ts';
import type { Spot } from '../shared/spot.ts';
import type { Placeholder } from '../shared/template.ts';
import { GO_SYNTAX, isGoTrue, parseGoExpression, type Resolve } from './go-expression.ts';
import { numberIn, reporting, SyntaxProblem, scanPlaceholder, type Token, Tokens, tooLarge } from './tokens.ts';

const TOKEN = /(?<close>\s+-\}\}|\s*\}\})|\s*(?:"(?:[^"\\\n]|\\.)*"|`[^`]*`|[^\s()|"'`{}]+|\S)/y;
const COMMENT = /\s*\/\*.*?\*\/\s*(-?)\}\}/sy;
const WORDS: Record<string, Json> = { true: true, false: false, nil: null };
/** Each `else if` is a level too. */
const DEEPEST = 100;

export interface GoPlaceholder extends Placeholder {
  at: number;
  /** As the file spells it, if it is nothing but a path. */
  path?: string;
}

export type GoTemplate = (string | GoPlaceholder)[];

interface Action {
  at: number;
  tokens: Token[];
}

interface Options {
  resolve: Resolve;
  /** Applied to each value that is printed, and not to the template's own text. */
  encode?: (value: Expr) => Expr;
}

/** An `if` with all of its branches is one placeholder. */
export function parseGoTemplate(source: string, spot: Spot, { resolve, encode }: Options): GoTemplate {
  let pieces: (string | Action)[] = [];
  let next = 0;
  const tokensOf = ({ tokens, at }: Action): Tokens => new Tokens(tokens, at, GO_SYNTAX);

  /** Reads up to an `else` or an `end`. */
  function sequence(depth: number): { parts: GoTemplate; stop?: Action } {
    const parts: GoTemplate = [];
    for (let piece = pieces[next++]; piece !== undefined; piece = pieces[next++]) {
      if (typeof piece === 'string') parts.push(piece);
      else if (['else', 'end'].includes(piece.tokens[0]?.text ?? '')) return { parts, stop: piece };
      else parts.push(placeholder(piece, depth));
    }
    return { parts };
  }

  function placeholder(action: Action, depth: number): GoPlaceholder {
    const { at } = action;
    const tokens = tokensOf(action);
    const place = { at, spot: spot.within(at) };
    if (tokens.accept('if')) return { ...place, value: conditional(tokens, at, depth + 1) };
    const value = parseGoExpression(tokens, resolve);
    const [only, more] = action.tokens;
    return { ...place, value: encode?.(value) ?? value, path: more || only?.value ? undefined : only?.text };
  }

  function conditional(condition: Tokens, at: number, depth: number): Expr {
    if (depth > DEEPEST) throw tooLarge(at);
    const test = isGoTrue(parseGoExpression(condition, resolve));
    const branch = (): [Expr, Tokens] => {
      const { parts, stop } = sequence(depth);
      if (!stop) throw new SyntaxProblem(at, 'This "if" is never closed.', 'Add {{end}}.');
      return [text(...parts.map((part) => (typeof part === 'string' ? part : part.value))), tokensOf(stop)];
    };
    const [then, stop] = branch();
    let [otherwise, end]: [Expr, Tokens] = [literal(''), stop];
    if (stop.accept('else')) {
      if (stop.accept('if')) return call('if', test, then, conditional(stop, at, depth + 1));
      stop.expectEnd();
      [otherwise, end] = branch();
    }
    end.expect('end');
    end.expectEnd();
    return call('if', test, then, otherwise);
  }

  const parsed = reporting('invalid-template', spot, () => {
    pieces = split(source);
    const { parts, stop } = sequence(0);
    if (stop) throw new SyntaxProblem(stop.at, `This "${stop.tokens[0]?.text}" has no "if".`, 'Remove it, or add one.');
    return parts;
  });
  return parsed ?? [];
}

/** Text and actions, with comments dropped and trim markers applied. */
function split(source: string): (string | Action)[] {
  const pieces: (string | Action)[] = [];
  let [read, trimsStart] = [0, false];
  const addText = (end: number, trimsEnd: boolean): void => {
    const written = trimsStart ? source.slice(read, end).trimStart() : source.slice(read, end);
    pieces.push(trimsEnd ? written.trimEnd() : written);
  };
  for (let at = source.indexOf('{{'); at >= 0; at = source.indexOf('{{', read)) {
    const trims = /^-\s/.test(source.slice(at + 2, at + 4));
    const from = at + (trims ? 3 : 2);
    addText(at, trims);
    COMMENT.lastIndex = from;
    const comment = COMMENT.exec(source);
    if (comment) [read, trimsStart] = [COMMENT.lastIndex, comment[1] === '-'];
    else {
      const { tokens, close } = scanPlaceholder(source, from, TOKEN, literalOf);
      pieces.push({ at, tokens });
      [read, trimsStart] = [close.at + close.text.length, close.text.startsWith('-')];
    }
  }
  addText(source.length, false);
  return pieces;
}

function literalOf({ text: written, at }: Token): Expr | undefined {
  if (/^`.*`$/s.test(written)) return literal(written.slice(1, -1));
  if (/^".*"$/.test(written)) {
    const value = tryParseJson(written.replaceAll('\t', '\\t'));
    if (value !== undefined) return literal(value);
    throw new SyntaxProblem(
      at,
      'This text has an escape that is not known.',
      'Double the backslash, or use backticks.',
    );
  }
  const value = numberIn(written) ?? own(WORDS, written);
  return value === undefined ? undefined : literal(value);
}
