// A project's memories, each in a namespace.
import { appendToLog, type Entry, type ProjectPlace, projectLog, readLog, type Stamp } from './log.ts';

export interface Memory extends Entry {
  kind: 'memory';
  namespace: string;
  content: string;
  title?: string;
  /** Such as `fact`, `decision` or `lesson`. */
  type?: string;
  /** Titles of related memories, or topics. */
  links?: string[];
}

interface Forgetting extends Entry {
  kind: 'forget';
  memory: string;
}

export const SHARED_NAMESPACE = 'shared';
export const LONGEST_MEMORY = 20_000;

export const personalNamespace = (identity: string): string => `agent/${identity}`;

const logOf = (place: ProjectPlace): string => projectLog(place, 'memories');

/** Oldest first. */
export function listMemories(place: ProjectPlace, namespaces?: string[]): Memory[] {
  const entries = readLog<Memory | Forgetting>(logOf(place));
  const forgotten = new Set(entries.flatMap((entry) => (entry.kind === 'forget' ? entry.memory : [])));
  return entries
    .filter((entry) => entry.kind === 'memory')
    .filter(({ id, namespace }) => !forgotten.has(id) && (namespaces?.includes(namespace) ?? true));
}

/** Gives the memory as it is stored, which is an earlier one if that says the same. */
export async function addMemory(place: ProjectPlace, draft: Omit<Memory, 'kind'>): Promise<Memory> {
  const same = listMemories(place, [draft.namespace]).find(
    ({ title, content }) => title === draft.title && content === draft.content,
  );
  if (same) return same;
  const memory: Memory = { kind: 'memory', ...draft };
  await appendToLog(logOf(place), memory);
  return memory;
}

export const forgetMemory = (place: ProjectPlace, stamp: Stamp, memory: string): Promise<void> =>
  appendToLog<Forgetting>(logOf(place), { kind: 'forget', ...stamp, memory });

const FILLER_WORDS = new Set(
  `a an and are as at be by do for from has have how i in is it its of on or that the this to was we what when which
  will with you your`.split(/\s+/),
);
const MOST_QUERY_TERMS = 200;

/** Scripts without spaces between words are indexed by character. */
const wordsOf = (text: string): string[] =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]/gu, ' $& ')
    .split(/[^\p{L}\p{M}\p{N}]+/u)
    .filter((word) => word !== '' && !FILLER_WORDS.has(word));

/** Best first, by BM25. A title counts most, and a word also finds its longer forms and near misspellings. */
export async function searchMemories(memories: Memory[], query: string): Promise<Memory[]> {
  if (memories.length === 0) return [];
  const { default: MiniSearch } = await import('minisearch');
  const index = new MiniSearch<Memory>({ fields: ['title', 'content', 'type', 'links'], tokenize: wordsOf });
  index.addAll(memories);
  const byId = new Map(memories.map((memory) => [memory.id, memory]));
  const terms = [...new Set(wordsOf(query))].slice(0, MOST_QUERY_TERMS);
  return index
    .search(terms.join(' '), {
      boost: { title: 3, links: 2 },
      prefix: (term) => term.length >= 3,
      fuzzy: (term) => (term.length >= 5 ? 0.2 : false),
    })
    .flatMap(({ id }) => byId.get(id) ?? []);
}
