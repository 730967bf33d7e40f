import { unescape as decodeLeniently } from 'node:querystring';
import { errorCode } from '../../../host/files.ts';
import { type FailureKind, messageOf } from '../../../pipe/failure.ts';
import { Undelivered } from './types.ts';

const LONGEST_ANSWER = 64 * 1024;
const LONGEST_WAIT_MS = 3_600_000;

interface Post {
  /** Who is called, for messages. The address itself may be a credential, so they name only its host. */
  name: string;
  url: string;
  body: object;
  headers?: Record<string, string>;
  signal: AbortSignal;
}

/** Gives the start of a 2xx answer. A redirect is a failure, as following one would drop the body. */
export async function postJson({ name, url: address, body, headers, signal }: Post): Promise<string> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new Undelivered('host', `${name} needs an address that starts with http:// or https://.`);
  }
  const login = url.username + url.password && Buffer.from(decodeLeniently(`${url.username}:${url.password}`));
  const response = await fetch(`${url.origin}${url.pathname}${url.search}`, {
    method: 'POST',
    headers: {
      'content-type': 'application/json; charset=utf-8',
      'user-agent': 'Penstock',
      ...(login && { authorization: `Basic ${login.toString('base64')}` }),
      ...headers,
    },
    body: JSON.stringify(body),
    redirect: 'manual',
    signal,
  }).catch((error: Error) => {
    const cause = errorCode(error.cause) ?? messageOf(error.cause ?? error);
    throw new Undelivered('transient', `${name} at ${url.host} cannot be reached: ${cause}`);
  });
  const answer = await startOf(response);
  if (response.ok) return answer;
  // Some servers quote the request in an error.
  const quoted = url.pathname.length > 1 ? answer.replaceAll(url.pathname, '/…') : answer;
  throw new Undelivered(
    kindOf(response.status),
    `${name} at ${url.host} answered ${response.status}${quoted.trim() && `: ${quoted.trim()}`}`,
    retryAfterMs(response.headers.get('retry-after')),
  );
}

/** The status has said how it went, so a body that breaks off changes nothing. */
async function startOf({ body }: Response): Promise<string> {
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of body ?? []) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length >= LONGEST_ANSWER) break;
    }
  } catch {}
  return bytes.toString();
}

function kindOf(status: number): FailureKind {
  if (status === 401 || status === 403) return 'auth';
  return status >= 500 || [408, 425, 429].includes(status) ? 'transient' : 'delivery';
}

/** The header holds seconds or a date. */
export function retryAfterMs(header: string | null, now = Date.now()): number | undefined {
  const ms = /^\d+(\.\d+)?$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - now;
  return ms > 0 ? Math.min(ms, LONGEST_WAIT_MS) : undefined;
}
