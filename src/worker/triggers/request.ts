// Reads a webhook's request: who sent it, which delivery it is, and what it says.
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { type Json, tryParseJson } from '../../pipe/json.ts';
import { formatBytes } from '../../pipe/limits.ts';

const MOST_BYTES = 1024 * 1024;
const SECRET_HEADERS = ['x-webhook-secret', 'x-gitlab-token'];
const DELIVERY_HEADERS = ['idempotency-key', 'x-github-delivery', 'x-gitlab-event-uuid', 'webhook-id'];
const EVENT_HEADERS = ['x-github-event', 'x-gitlab-event'];

/** Becomes the answer. */
export class Rejection extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const valuesOf = (headers: IncomingHttpHeaders, names: string[]): string[] =>
  names.flatMap((name) => headers[name] || []);

export const deliveryIdOf = (headers: IncomingHttpHeaders): string | undefined =>
  valuesOf(headers, DELIVERY_HEADERS)[0];

export const eventOf = (headers: IncomingHttpHeaders): string | null => valuesOf(headers, EVENT_HEADERS)[0] ?? null;

export const digestOf = (content: string | Buffer): Buffer => createHash('sha256').update(content).digest();

/** Digests are all of one length, so the comparison tells nothing of the secret's either. */
const isEqual = (given: string, expected: string): boolean => timingSafeEqual(digestOf(given), digestOf(expected));

export function isAuthentic(headers: IncomingHttpHeaders, body: Buffer, secret: string | undefined): boolean {
  if (!secret) return false;
  const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
  const bearer = /^bearer +(.+)$/i.exec(headers.authorization ?? '')?.slice(1) ?? [];
  return (
    [...bearer, ...valuesOf(headers, SECRET_HEADERS)].some((given) => isEqual(given, secret)) ||
    valuesOf(headers, ['x-hub-signature-256']).some((given) => isEqual(given.toLowerCase(), signature))
  );
}

/** Past the limit, the rest is let through unread, so that the sender gets to hear the answer. */
export function readBody(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MOST_BYTES) chunks.push(chunk);
      else reject(new Rejection(413, `The body is over the limit of ${formatBytes(MOST_BYTES)}.`));
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new Rejection(400, 'The body broke off.')));
  });
}

/** JSON is recognised by its shape too, because `curl -d` calls everything a form. */
export function parseBody(bytes: Buffer, contentType = ''): Json {
  const text = new TextDecoder().decode(bytes);
  if (text.trim() === '') return null;
  const json = tryParseJson(text);
  if (/json/i.test(contentType)) {
    if (json === undefined) throw new Rejection(400, 'The body is not valid JSON.');
    return json;
  }
  if (typeof json === 'object') return json;
  if (!/x-www-form-urlencoded/i.test(contentType) || !/^[^\s=]+=/.test(text)) return text;
  const form = new URLSearchParams(text);
  // GitHub and Slack send their JSON as a form's only field.
  return (form.size === 1 ? tryParseJson(form.get('payload') ?? '') : undefined) ?? Object.fromEntries(form);
}
