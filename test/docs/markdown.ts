// As much of Markdown as the checks of the manual need.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith('.md') && existsSync(join(ROOT, page)),
);

export const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

const FENCED = /^(`{3,})(\w*)\n(.*?)^\1$/gms;
const SPAN = /`([^`]+)`/g;

export const blocksIn = (text: string) =>
  [...text.matchAll(FENCED)].map(([, , language, code]) => ({ language, code }));

const proseOf = (text: string) => text.replace(FENCED, '');

export const spansIn = (text: string) =>
  [...proseOf(text).matchAll(SPAN)].map(([, code]) => code.replaceAll('\\|', '|').replaceAll('\n', ' '));

export function linksIn(text: string) {
  const prose = proseOf(text).replace(SPAN, 'code');
  const targets = prose.matchAll(/\]\(([^)\s]+)|\b(?:src|srcset|href)="([^"]+)"|^\[[^\]]+\]: (\S+)/gm);
  return [...targets].map(([, ...forms]) => forms.find(Boolean) ?? '');
}

/** As GitHub makes them. */
export function anchorsIn(text: string) {
  const names = [...proseOf(text).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return names.map((name, index) => {
    const earlier = names.slice(0, index).filter((other) => other === name).length;
    return earlier === 0 ? name : `${name}-${earlier}`;
  });
}
