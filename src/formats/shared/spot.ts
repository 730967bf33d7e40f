import { isObject, type Json } from '../../pipe/json.ts';
import type { Diagnostic } from './diagnostic.ts';

/** Past this, more diagnostics help nobody. */
const MOST_DIAGNOSTICS = 1000;

/** A value and where it stands in the file. An alias shares the tree of its anchor. */
export interface Tree {
  value: Json;
  start: number;
  end: number;
  /** A scalar before YAML gave it a type: `1.50`, `true`, `~`. */
  written?: string;
  anchored?: boolean;
  /** By key, or by index as text. `repeatedAt` is where a key occurs again. */
  children?: Map<string, { keyAt: number; tree: Tree; repeatedAt?: number }>;
}

export interface SourceFile {
  path: string;
  text: string;
  /** Shared by a definition and the files that it names. */
  diagnostics: Diagnostic[];
}

interface Position {
  tree?: Tree;
  /** Worked out only when a diagnostic needs it. */
  offset: () => number;
  keyAt?: number;
  node?: string;
}

/**
 * A place in a file, where problems are reported: `root.at('nodes', 2, 'timeout').error(code, message, fix)`.
 * A spot that the file lacks points at the nearest one that it has.
 */
export class Spot {
  readonly file: SourceFile;
  readonly #position: Position;

  private constructor(file: SourceFile, position: Position) {
    this.file = file;
    this.#position = position;
  }

  /** The whole of a document, or else of the file's plain text. */
  static of(file: SourceFile, tree: Tree = { value: file.text, start: 0, end: file.text.length }, node?: string): Spot {
    return new Spot(file, { tree, offset: () => tree.start, node });
  }

  get tree(): Tree | undefined {
    return this.#position.tree;
  }

  /** What the file has here, before any schema saw it. */
  get value(): Json | undefined {
    return this.tree?.value;
  }

  /** The id of the nearest entry of a `nodes` or `steps` list. */
  get node(): string | undefined {
    return this.#position.node;
  }

  /** The key that this value stands under. */
  get key(): Spot {
    const { keyAt } = this.#position;
    return keyAt === undefined ? this : this.atOffset(keyAt);
  }

  at(...path: readonly PropertyKey[]): Spot {
    return path.reduce<Spot>((spot, key) => spot.#child(String(key)), this);
  }

  atOffset(offset: number): Spot {
    return new Spot(this.file, { ...this.#position, offset: () => offset });
  }

  /** A character of the text that stands here, by its index in that text. */
  within(index: number): Spot {
    const { tree } = this;
    if (typeof tree?.value !== 'string') return this;
    const { value, start, end } = tree;
    const offset = (): number => start + indexInWritten(this.file.text.slice(start, end), value, index);
    return new Spot(this.file, { ...this.#position, offset });
  }

  /** Returns undefined, so that a compiler can report and give up in one statement. */
  error(code: string, message: string, fix?: string): undefined {
    this.#report('error', code, message, fix);
  }

  warn(code: string, message: string, fix?: string): undefined {
    this.#report('warning', code, message, fix);
  }

  #child(key: string): Spot {
    const child = this.tree?.children?.get(key);
    if (!child) return new Spot(this.file, { offset: this.#position.offset, node: this.node });
    const { tree, keyAt } = child;
    const node = (this.#isNodeList() ? idOf(tree) : undefined) ?? this.node;
    return new Spot(this.file, { tree, keyAt, offset: () => (tree.end > tree.start ? tree.start : keyAt), node });
  }

  #isNodeList(): boolean {
    const { keyAt } = this.#position;
    return (
      Array.isArray(this.value) &&
      keyAt !== undefined &&
      /^["']?(nodes|steps)\b/.test(this.file.text.slice(keyAt, keyAt + 7))
    );
  }

  #report(severity: Diagnostic['severity'], code: string, message: string, fix?: string): void {
    const { path, text, diagnostics } = this.file;
    const isFull = diagnostics.length >= MOST_DIAGNOSTICS;
    // Warnings alone must never crowd out the error that makes a file invalid.
    if (isFull && (severity === 'warning' || diagnostics.at(-1)?.severity === 'error')) return;
    const offset = Math.min(this.#position.offset(), text.length);
    const lineStart = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
    const lineEnd = text.indexOf('\n', offset);
    diagnostics.push({
      severity,
      code,
      message,
      file: path,
      line: occurrences(text, '\n', offset) + 1,
      column: offset - lineStart + 1,
      ...(this.node !== undefined && { node: this.node }),
      source: text.slice(lineStart, lineEnd < 0 ? undefined : lineEnd).slice(0, LONGEST_SOURCE),
      ...(fix !== undefined && { fix }),
    });
  }
}

const LONGEST_SOURCE = 2000;

function idOf({ value, children }: Tree): string | undefined {
  return isObject(value) ? (children?.get('id') ?? children?.get('name'))?.tree.written : undefined;
}

function occurrences(text: string, part: string, before: number): number {
  let count = 0;
  for (let at = text.indexOf(part); at >= 0 && at < before; at = text.indexOf(part, at + 1)) count++;
  return count;
}

/** Indentation, folding and escapes shift a text against its source, so find the same occurrence of the same word. */
function indexInWritten(written: string, value: string, index: number): number {
  const word = /^[^\s'"\\]+/.exec(value.slice(index, index + 12))?.[0];
  if (word === undefined) return 0;
  let at = -1;
  for (let left = occurrences(value, word, index); left >= 0; left--) {
    at = written.indexOf(word, at + 1);
    if (at < 0) return 0;
  }
  return at;
}
