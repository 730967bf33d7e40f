import type { Signal } from './model.ts';

const escaped = (word: string): string => word.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

export function hasSignal(said: string, { word, match }: Signal): boolean {
  if (said.split('\n').some((line) => line.trim() === word)) return true;
  if (match === 'line') return false;
  const inTags = new RegExp(`<([a-z][\\w:-]*)(?:\\s[^<>]*)?>\\s*${escaped(word)}\\s*</\\1>`, 'i');
  // A word of its own that is not negated: "INCOMPLETE" and "not COMPLETE" do not say COMPLETE.
  const atEnd = new RegExp(
    `(?<![\\p{L}\\p{N}_-])(?<!(?:\\b[Nn]ot|\\bNOT|n't) (?:yet )?)${escaped(word)}[\\s.,;:!?]*$`,
    'u',
  );
  return inTags.test(said) || atEnd.test(said.slice(-word.length - 200));
}
