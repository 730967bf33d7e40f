import { lookup } from 'node:dns/promises';
import { get as getHttp, type IncomingMessage } from 'node:http';
import { get as getHttps } from 'node:https';
import type { LookupFunction } from 'node:net';
import { pipeline, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { errorCode } from '../../../host/files.ts';
import { messageOf } from '../../../pipe/failure.ts';
import { own } from '../../../pipe/json.ts';
import { Denied, type ToolContext } from '../../tool.ts';
import { ALLOW_VARIABLE, mayReach, portOf } from './addresses.ts';
import { readablePage } from './readable.ts';

const MOST_BYTES = 2 * 1024 * 1024;
const MOST_REDIRECTS = 5;
const TIMEOUT_MS = 30_000;
const TEXT_TYPES = /^(text\/|application\/([\w.-]+\+)?(json|xml|javascript|(x-)?yaml|toml)\b|$)/;
const HEADERS = { 'user-agent': 'Penstock', accept: 'text/html, text/*, application/json, */*;q=0.1' };
const DECODERS: Record<string, () => Transform> = {
  gzip: createUnzip,
  deflate: createUnzip,
  br: createBrotliDecompress,
};

interface Page {
  /** After redirects. */
  url: string;
  text: string;
  isCut: boolean;
}

export async function fetchPage(address: string, env: ToolContext['env']): Promise<Page> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  let url = webAddress(address);
  try {
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const response = await open(url, env[ALLOW_VARIABLE], signal);
      try {
        const { statusCode = 0, headers } = response;
        if (statusCode >= 200 && statusCode < 300) return await read(response, url);
        if (statusCode >= 400 || !headers.location) throw new Error(`The server answered with status ${statusCode}.`);
        url = webAddress(headers.location, url);
      } finally {
        response.destroy();
      }
    }
    throw new Error(`It redirects more than ${MOST_REDIRECTS} times.`);
  } catch (error) {
    if (error instanceof Denied) throw error;
    const cause = signal.aborted ? `It took over ${TIMEOUT_MS / 1000} s.` : messageOf(error) || errorCode(error);
    throw new Error(`Cannot fetch ${url.href}: ${cause}`);
  }
}

function webAddress(address: string, base?: URL): URL {
  const url = URL.canParse(address, base?.href) ? new URL(address, base) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new Error(`"${address}" is not an address that starts with http:// or https://.`);
}

/** Connects to the very addresses that were checked, so a name cannot resolve differently the second time. */
async function open(url: URL, allowed: string | undefined, signal: AbortSignal): Promise<IncomingMessage> {
  const found = await lookup(url.hostname.replace(/^\[|\]$/g, ''), { all: true });
  const addresses = found.filter(({ address }) => mayReach(url, address, allowed));
  const [first] = addresses;
  if (!first) {
    throw new Denied(
      `${url.hostname} is a private or loopback address. ` +
        `To allow it, add ${url.hostname}:${portOf(url)} to ${ALLOW_VARIABLE}.`,
    );
  }
  const pinned: LookupFunction = (_name, { all }, done) =>
    all ? done(null, addresses) : done(null, first.address, first.family);
  const get = url.protocol === 'https:' ? getHttps : getHttp;
  return new Promise((resolve, reject) => {
    get(url, { lookup: pinned, agent: false, headers: HEADERS, signal }, resolve).on('error', reject);
  });
}

async function read(response: IncomingMessage, url: URL): Promise<Page> {
  const type = response.headers['content-type']?.toLowerCase() ?? '';
  if (!TEXT_TYPES.test(type)) throw new Error(`It is ${type}, which is not text.`);
  const decoder = own(DECODERS, response.headers['content-encoding'] ?? '');
  const body: Readable = decoder ? pipeline(response, decoder(), () => {}) : response;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MOST_BYTES) break;
  }
  const bytes = Buffer.concat(chunks).subarray(0, MOST_BYTES);
  const start = bytes.toString('latin1', 0, 2048);
  const isHtml = type.includes('html') || (type === '' && /^\s*<(!doctype )?html/i.test(start));
  const [, charset] = /charset=["']?([\w-]+)/i.exec(`${type} ${isHtml ? start : ''}`) ?? [];
  const text = decoderFor(charset).decode(bytes);
  return { url: url.href, text: isHtml ? readablePage(text, url) : text, isCut: size > MOST_BYTES };
}

function decoderFor(charset: string | undefined): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(charset);
  } catch {
    return new TextDecoder();
  }
}
