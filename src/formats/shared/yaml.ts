// YAML text to a tree of values that know where they stand.
import { isAlias, isMap, isScalar, isSeq, type ParsedNode, parseAllDocuments, type YAMLMap } from 'yaml';
import { messageOf } from '../../pipe/failure.ts';
import type { Json } from '../../pipe/json.ts';
import { LIMITS } from '../../pipe/limits.ts';
import { findFrontMatter } from './front-matter.ts';
import { isMarkdown } from './paths.ts';
import { type SourceFile, Spot, type Tree } from './spot.ts';
import { explainSyntax, QUOTE_IT } from './yaml-hints.ts';

const DEEPEST = 100;
/** What aliases may add to a file, in characters. */
const MOST_EXPANSION = 8 * LIMITS.definitionBytes;
const WEIGHT_OF_A_VALUE = 16;

export interface YamlOptions {
  /** Whether the YAML stands between `---` fences. Default: if the file's name ends in `.md`. */
  frontMatter?: boolean;
  /** Whether `<<` merges maps. Default: true. */
  merge?: boolean;
}

/** Reports syntax errors. Even then the result holds what could be read, which is enough to tell the format. */
export function parseYaml(file: SourceFile, options: YamlOptions = {}): Spot {
  const whole = Spot.of(file);
  const { frontMatter = isMarkdown(file.path), merge = true } = options;
  const range = frontMatter ? frontMatterRange(whole) : { start: 0, end: file.text.length };
  const nothing = Spot.of(file, { value: null, start: 0, end: 0 });
  if (!range) return nothing;

  // Blank lines stand in for the fence, so that offsets are those of the file.
  const yaml = '\n'.repeat(range.start) + file.text.slice(range.start, range.end);
  try {
    const [document, ...more] = parseAllDocuments(yaml, { uniqueKeys: false, prettyErrors: false });
    if (!document) return nothing;
    const tags = document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED');
    // What follows a syntax error is mostly its echo.
    const [problem] = [...document.errors, ...tags].sort((a, b) => a.pos[0] - b.pos[0]);
    if (problem) explainSyntax(whole, problem);
    const second = more.find(({ contents }) => contents && contents.range[1] > contents.range[0]);
    if (second && !problem) {
      const fix = 'Remove the "---", or end the file\'s name in .md if Markdown follows it.';
      whole.atOffset(second.range[0]).error('yaml', 'The file holds more than one YAML document.', fix);
    }
    const reporter = problem ? Spot.of({ ...file, diagnostics: [] }) : whole;
    return Spot.of(file, new TreeBuilder(reporter, merge).build(document.contents, 0, 0).tree);
  } catch (error) {
    whole.error('limit', `The YAML cannot be read: ${messageOf(error)}`, 'Nest it less, and use fewer aliases.');
    return nothing;
  }
}

function frontMatterRange(whole: Spot): { start: number; end: number } | undefined {
  const found = findFrontMatter(whole.file.text);
  if (typeof found === 'object') return found;
  return found === 'absent'
    ? whole.error(
        'missing-frontmatter',
        'The file has no front matter.',
        'Put the YAML first, between two "---" lines.',
      )
    : whole.error('missing-frontmatter', 'The front matter is never closed.', 'End it with a "---" line.');
}

/** `weight` and `height` are those of the tree with its aliases written out. */
interface Built {
  tree: Tree;
  weight: number;
  height: number;
}

class TreeBuilder {
  readonly #whole: Spot;
  readonly #merge: boolean;
  readonly #anchors = new Map<string, Built>();
  #expansion = 0;

  constructor(whole: Spot, merge: boolean) {
    this.#whole = whole;
    this.#merge = merge;
  }

  build(node: ParsedNode | null, depth: number, near: number): Built {
    if (depth > DEEPEST) throw new Error(`it is nested more than ${DEEPEST} levels deep.`);
    if (isAlias(node)) return this.#alias(node.source, node.range[0], depth);
    const [start, end] = node?.range ?? [near, near];
    const built: Built = { tree: { value: null, start, end }, weight: WEIGHT_OF_A_VALUE, height: 0 };
    const { tree } = built;
    const child = (item: ParsedNode | null, at: number): Tree => {
      const inner = this.build(item, depth + 1, at);
      built.weight += inner.weight;
      built.height = Math.max(built.height, inner.height + 1);
      return inner.tree;
    };

    if (isScalar(node)) {
      tree.written = node.source;
      tree.value = asJson(node.value, node.source);
      built.weight += node.source.length;
    } else if (isSeq(node)) {
      const items = node.items.map((item) => child(item as ParsedNode, start));
      tree.children = new Map(items.map((item, index) => [String(index), { keyAt: item.start, tree: item }]));
      tree.value = items.map((item) => item.value);
    } else if (isMap(node)) {
      tree.children = this.#entries(node, child);
      tree.value = Object.fromEntries([...tree.children].map(([key, entry]) => [key, entry.tree.value]));
    }
    if (node?.anchor) {
      tree.anchored = true;
      this.#anchors.set(node.anchor, built);
    }
    return built;
  }

  #entries(map: YAMLMap.Parsed, child: (item: ParsedNode | null, at: number) => Tree): NonNullable<Tree['children']> {
    const entries: NonNullable<Tree['children']> = new Map();
    const bases: Tree[] = [];
    for (const pair of map.items) {
      const { written: key, start: keyAt } = child(pair.key, map.range[0]);
      const tree = child(pair.value, keyAt);
      if (key === undefined) {
        const message = 'YAML reads a value that starts with "{{" as a map inside a map.';
        const isTemplate = map.flow && isMap(pair.key);
        if (isTemplate) this.#whole.atOffset(map.range[0]).error('yaml', message, QUOTE_IT);
        else this.#whole.atOffset(keyAt).error('yaml', 'A key must be plain text.', 'Put it in quotes.');
      } else if (key === '<<' && this.#merge) {
        bases.push(
          ...(Array.isArray(tree.value) ? [...(tree.children?.values() ?? [])].map((one) => one.tree) : [tree]),
        );
      } else entries.set(key, { keyAt, tree, repeatedAt: entries.has(key) ? keyAt : undefined });
    }
    for (const base of bases) {
      if (!base.children || Array.isArray(base.value)) {
        this.#whole
          .atOffset(base.start)
          .error('yaml', 'Only maps can be merged with "<<".', 'Name the anchor of a map.');
      } else for (const [key, entry] of base.children) if (!entries.has(key)) entries.set(key, entry);
    }
    return entries;
  }

  #alias(name: string, at: number, depth: number): Built {
    const built = this.#anchors.get(name);
    if (!built) {
      const message = `YAML reads "*${name}" as an alias, but no anchor "&${name}" ends before it.`;
      this.#whole.atOffset(at).error('yaml', message, `Define the anchor first. If this is text: ${QUOTE_IT}`);
      return this.build(null, depth, at);
    }
    this.#expansion += built.weight;
    if (this.#expansion > MOST_EXPANSION) throw new Error('its aliases expand to more than 8 MB.');
    if (depth + built.height > DEEPEST) throw new Error(`it is nested more than ${DEEPEST} levels deep.`);
    return built;
  }
}

/** What JSON cannot hold, such as `.inf`, a date or a 20-digit id, stays as it was written. */
function asJson(value: unknown, written: string): Json {
  if (typeof value === 'number') {
    const isExact = Number.isFinite(value) && (Number.isSafeInteger(value) || !/^[-+]?\d+$/.test(written));
    return isExact ? value : written;
  }
  return value === null || typeof value === 'string' || typeof value === 'boolean' ? value : written;
}

/** Reports each key that a map has twice, except where `mayRepeat` lets the last one win. */
export function reportRepeatedKeys(
  spot: Spot,
  mayRepeat: (path: string[]) => boolean = () => false,
  path: string[] = [],
): void {
  for (const [key, { repeatedAt, tree }] of spot.tree?.children ?? []) {
    if (repeatedAt !== undefined && !mayRepeat([...path, key])) {
      spot.atOffset(repeatedAt).error('yaml', `The key "${key}" occurs twice.`, 'Remove one of them.');
    }
    if (tree.children) reportRepeatedKeys(spot.at(key), mayRepeat, [...path, key]);
  }
}
