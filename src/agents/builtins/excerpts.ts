// Keeps what a model is shown within a size, and tells it what was left out.
import type { Memory } from '../../host/memory/memories.ts';

export function cut(text: string, length: number): string {
  if (text.length <= length) return text;
  const start = text.slice(0, length).replace(/\p{Surrogate}$/u, '');
  return `${start}\n[${text.length - start.length} more characters are left out]`;
}

/** As many of the first texts as fit. One that is too long even alone is cut. */
export function firstThatFit(texts: string[], room: number): string[] {
  let left = room;
  const fitting = texts.filter((text) => {
    left -= text.length;
    return left >= 0;
  });
  return fitting.length > 0 ? fitting : texts.slice(0, 1).map((text) => cut(text, room));
}

export function joinWithin(texts: string[], room: number): string {
  const shown = firstThatFit(texts, room);
  const rest = texts.length - shown.length;
  return [...shown, ...(rest > 0 ? [`[${rest} more are left out]`] : [])].join('\n\n');
}

export function showMemory({ title, type, namespace, at, content, links }: Memory): string {
  const about = [type, namespace, at.slice(0, 10)].filter(Boolean).join(', ');
  return `### ${title ?? 'Note'} (${about})\n${content}${links?.length ? `\nSee also: ${links.join(', ')}` : ''}`;
}
