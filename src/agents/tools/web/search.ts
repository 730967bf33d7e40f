import { messageOf } from '../../../pipe/failure.ts';
import { fieldAt, own, toText, tryParseJson } from '../../../pipe/json.ts';
import type { ToolContext } from '../../tool.ts';
import { plainFragment } from './readable.ts';

const TIMEOUT_MS = 30_000;
const LONGEST_FIELD = 1500;

interface Provider {
  /** Holds its key, or for one that users host, its address. */
  variable: string;
  request(query: string, count: number, value: string): { url: string; headers?: object; body?: object };
  /** Where the response has the results, and each result its excerpt. */
  results: string[];
  excerpt: string;
  isHtml?: boolean;
  /** What a 401 or 403 calls for. */
  onRefusal: string;
}

const PROVIDERS: Record<string, Provider> = {
  brave: {
    variable: 'BRAVE_API_KEY',
    request: (q, count, key) => ({
      url: `https://api.search.brave.com/res/v1/web/search?${new URLSearchParams({ q, count: String(count) })}`,
      headers: { 'x-subscription-token': key },
    }),
    results: ['web', 'results'],
    excerpt: 'description',
    isHtml: true,
    onRefusal: 'Check BRAVE_API_KEY.',
  },
  tavily: {
    variable: 'TAVILY_API_KEY',
    request: (query, count, key) => ({
      url: 'https://api.tavily.com/search',
      headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json' },
      body: { query, max_results: count },
    }),
    results: ['results'],
    excerpt: 'content',
    onRefusal: 'Check TAVILY_API_KEY.',
  },
  searxng: {
    variable: 'SEARXNG_URL',
    request: (q, _count, base) => ({
      url: `${base.replace(/(\/search)?\/*$/, '')}/search?${new URLSearchParams({ q, format: 'json' })}`,
    }),
    results: ['results'],
    excerpt: 'content',
    onRefusal: 'The instance has to list json under search.formats in its settings.',
  },
};

interface Result {
  title: string;
  url: string;
  excerpt: string;
}

function chooseProvider(env: ToolContext['env']): { name: string; provider: Provider; value: string } {
  const names = Object.keys(PROVIDERS);
  const wanted = env.PENSTOCK_SEARCH?.trim().toLowerCase();
  if (wanted && !own(PROVIDERS, wanted)) throw new Error(`PENSTOCK_SEARCH must be one of ${names.join(', ')}.`);
  const candidates = Object.entries(PROVIDERS).filter(([name]) => !wanted || name === wanted);
  for (const [name, provider] of candidates) {
    const value = env[provider.variable]?.trim();
    if (value) return { name, provider, value };
  }
  const variables = candidates.map(([, { variable }]) => variable).join(' or ');
  throw new Error(`Web search is not set up. The user has to set ${variables}.`);
}

export async function search(query: string, count: number, env: ToolContext['env']): Promise<Result[]> {
  const { name, provider, value } = chooseProvider(env);
  const { url, headers, body } = provider.request(query, count, value);
  const failed = (why: string): Error => new Error(`The search with ${name} failed. ${why.replaceAll(value, '***')}`);
  const proxy = env.PENSTOCK_SEARCH_URL?.replace(/\/+$/, '');
  const { response, text } = await fetch(proxy ? url.replace(/^\w+:\/\/[^/]+/, () => proxy) : url, {
    method: body ? 'POST' : 'GET',
    headers: { accept: 'application/json', ...headers },
    body: body && JSON.stringify(body),
    // A redirect would take the key along.
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  })
    .then(async (response) => ({ response, text: await response.text() }))
    .catch((error: Error) => {
      throw failed(messageOf(error.cause ?? error) || error.message);
    });
  if (!response.ok) {
    const advice = [401, 403].includes(response.status) ? provider.onRefusal : text.replaceAll(value, '***');
    throw failed(`Status ${response.status}. ${advice.slice(0, 300)}`);
  }
  const answer = tryParseJson(text);
  if (answer === undefined) throw failed('The answer is not JSON.');
  const results = fieldAt(answer, provider.results);
  return (Array.isArray(results) ? results : []).slice(0, count).map((result) => {
    const field = (key: string): string => toText(fieldAt(result, [key])).slice(0, LONGEST_FIELD);
    const prose = (key: string): string => (provider.isHtml ? plainFragment(field(key)) : field(key));
    return { title: prose('title'), url: field('url'), excerpt: prose(provider.excerpt) };
  });
}
