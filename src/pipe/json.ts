export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Reads a key that a user chose, so `constructor` and its like are ordinary missing keys. */
export function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record !== undefined && Object.hasOwn(record, key) ? record[key] : undefined;
}

export function tryParseJson(text: string): Json | undefined {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}

/** The JSON that a text holds: all of it, or the only fenced block that is an object or array. */
export function jsonIn(text: string): Json | undefined {
  const whole = tryParseJson(text.trim());
  if (whole !== undefined) return whole;
  const documents = fencedBlocks(text)
    .map(tryParseJson)
    .filter((value) => typeof value === 'object' && value !== null);
  return documents.length === 1 ? documents[0] : undefined;
}

export function fencedBlocks(text: string): string[] {
  const blocks: string[] = [];
  let open: string[] | undefined;
  for (const line of text.includes('```') ? text.split('\n') : []) {
    if (!line.trimStart().startsWith('```')) open?.push(line);
    else if (open === undefined) open = [];
    else {
      blocks.push(open.join('\n'));
      open = undefined;
    }
  }
  return blocks;
}

/** How a value prints: text as it is, null as nothing, anything else as compact JSON. */
export function toText(value: Json): string {
  if (value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** Follows a path into a value, entering text that holds JSON. Whatever is missing is null. */
export function fieldAt(value: Json, path: readonly string[]): Json {
  let current = value;
  for (const key of path) {
    const holder = typeof current === 'string' ? jsonIn(current) : current;
    if (Array.isArray(holder)) current = key === 'length' ? holder.length : (holder[indexOf(key)] ?? null);
    else current = isObject(holder) ? (own(holder, key) ?? null) : null;
  }
  return current;
}

const indexOf = (key: string): number => (/^\d+$/.test(key) ? Number(key) : -1);
