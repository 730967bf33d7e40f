import type { Signal } from './model.ts';

const escaped = (word: string): string => word.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

const inTags = (word: string): RegExp =>
  new RegExp(`<([a-z][\\w:-]*)(?:\\s[^<>]*)?>\\s*${escaped(word)}\\s*</\\1>`, 'gi');

export function hasSignal(said: string, { word, match }: Signal): boolean {
  if (said.split('\n').some((line) => line.trim() === word)) return true;
  if (match === 'line') return false;
  // A word of its own that is not negated: "INCOMPLETE" and "not COMPLETE" do not say COMPLETE.
  const atEnd = new RegExp(
    `(?<![\\p{L}\\p{N}_-])(?<!(?:\\b[Nn]ot|\\bNOT|n't) (?:yet )?)${escaped(word)}[\\s.,;:!?]*$`,
    'u',
  );
  return inTags(word).test(said) || atEnd.test(said.slice(-word.length - 200));
}

/** What was said, less any `<promise>` element and the word in any other tags. All of it, if nothing else is left. */
export function withoutSignal(said: string, word: string): string {
  const rest = said.replace(/<promise>[^<]*<\/promise>/gi, '');
  return (word === '' ? rest : rest.replace(inTags(word), '')).trim() || said;
}
