import { gzipSync } from 'node:zlib';
import { Denied } from '../../src/agents/tool.ts';
import { isPublicAddress, mayReach } from '../../src/agents/tools/web/addresses.ts';
import { webFetch, webSearch } from '../../src/agents/tools/web.ts';
import { createReceiver } from '../support/receiver.ts';

const PAGE = `<html><head><title>T</title><style>p{}</style></head><body><nav>Menu</nav><h1>Weirs</h1>
<script>hidden()</script><p>Fish &amp; water, see <a href="../more">more</a>.</p>
<table><tr><th>a</th><td>1</td></tr></table></body></html>`;

let site;
let other;
const use = (tool, input, env) => tool.run(tool.input.parse(input), { workspace: '.', callId: '1', env });
const read = (path, input = {}) =>
  use(webFetch, { url: site.url + path, ...input }, { PENSTOCK_FETCH_ALLOW: site.host });

beforeAll(async () => {
  other = await createReceiver((_, response) => response.end('other'));
  site = await createReceiver(({ url, headers }, response) => {
    const send = (type, body, more = {}) => response.writeHead(200, { 'content-type': type, ...more }).end(body);
    const json = (value) => send('application/json', JSON.stringify(value));
    const redirect = (location) => response.writeHead(302, { location }).end();
    const hit = { title: 'One', url: 'https://one.example/' };
    const routes = {
      '/a/page': () => send('text/html', PAGE),
      '/latin': () => send('text/plain; charset=iso-8859-1', Buffer.from('blåbær', 'latin1')),
      '/huge': () => send('text/plain', gzipSync('x'.repeat(20_000_000)), { 'content-encoding': 'gzip' }),
      '/image': () => send('image/png', 'PNG'),
      '/moved': () => redirect('/a/page'),
      '/away': () => redirect(other.url),
      '/loop': () => redirect('/loop'),
      '/res/v1/web/search': () =>
        headers['x-subscription-token'] === 'brave-key'
          ? json({ web: { results: [{ ...hit, description: 'A <strong>weir</strong> &amp; a dam' }] } })
          : response.writeHead(422).end(`Bad token ${headers['x-subscription-token']}`),
      '/search': () => json({ results: [hit, hit, hit].map((one) => ({ ...one, content: 'List<T>' })) }),
    };
    (routes[url.split('?')[0]] ?? (() => response.writeHead(404).end()))();
  });
});
afterAll(() => Promise.all([site.close(), other.close()]));

describe('web_fetch', () => {
  test('gives the text of a page after a redirect, with whole links and no scripts', async () => {
    expect(await read('/moved')).toBe(
      `${site.url}/a/page\n\nWeirs\n\nFish & water, see more [${site.url}/more].\n\na | 1 |`,
    );
  });

  test('decodes the declared character set', async () => {
    expect(await read('/latin')).toContain('blåbær');
  });

  test('gives a long page in parts, and stops at the size limit after decompression', async () => {
    expect(await read('/huge')).toMatch(/\nx{30000}\n\n\[2067152 more characters: call again with offset 30000\]$/);
    expect(await read('/huge', { offset: 2_097_150 })).toMatch(/\nxx\n\n.*over the size limit/);
  });

  test.each([
    ['/image', /image\/png, which is not text/],
    ['/nothing', /status 404/],
    ['/loop', /redirects more than 5 times/],
  ])('says why %s cannot be read', (path, message) => expect(read(path)).rejects.toThrow(message));

  test('takes only http and https', async () => {
    await expect(use(webFetch, { url: 'file:///notes.txt' }, {})).rejects.toThrow(/starts with http/);
  });

  test('refuses loopback by default, by name and behind a redirect, without connecting', async () => {
    for (const url of [other.url, `http://localhost:${other.port}`, `http://2130706433:${other.port}`]) {
      await expect(use(webFetch, { url }, {})).rejects.toThrow(Denied);
    }
    await expect(read('/away')).rejects.toThrow(`add ${other.host} to PENSTOCK_FETCH_ALLOW`);
    expect(other.received).toEqual([]);
  });
});

describe('addresses', () => {
  const local = '0.0.0.0 10.1.2.3 100.64.0.1 127.9.9.9 169.254.1.1 172.31.0.1 192.168.0.1 224.0.0.1 255.255.255.255';
  const local6 = ':: ::1 ::ffff:10.0.0.1 ::ffff:7f00:1 fd00::1 fe80::1 ff02::1 64:ff9b::a00:1 2002:a00:1::1 nonsense';
  test.each(`${local} ${local6}`.split(' '))('%s is not public', (one) => expect(isPublicAddress(one)).toBe(false));
  test.each(['172.32.0.1', '203.0.114.7', '2a00::1'])('%s is public', (one) => expect(isPublicAddress(one)).toBe(true));

  test.each([
    ['*', true],
    ['a.test, Wiki.test', true],
    ['wiki.test:443', true],
    ['10.0.0.0/8', true],
    ['wiki.test:80', false],
    ['10.1.0.0/16 10.0.0.0/99 test', false],
  ])('allowing "%s" comes to %s', (allowed, verdict) => {
    expect(mayReach(new URL('https://wiki.test/'), '10.0.0.5', allowed)).toBe(verdict);
  });
});

describe('web_search', () => {
  const search = (env) => use(webSearch, { query: 'weir & dam', count: 2 }, { PENSTOCK_SEARCH_URL: site.url, ...env });

  test('asks Brave, and takes the markup out of its excerpts', async () => {
    expect(await search({ BRAVE_API_KEY: 'brave-key' })).toBe('1. One\nhttps://one.example/\nA weir & a dam');
    expect(site.received.at(-1).url).toBe('/res/v1/web/search?q=weir+%26+dam&count=2');
  });

  test('asks Tavily when it is chosen', async () => {
    expect(await search({ BRAVE_API_KEY: 'b', TAVILY_API_KEY: 't', PENSTOCK_SEARCH: 'tavily' })).toContain('List<T>');
    expect(site.received.at(-1)).toMatchObject({
      method: 'POST',
      headers: { authorization: 'Bearer t' },
      json: { query: 'weir & dam', max_results: 2 },
    });
  });

  test('asks SearXNG, which takes no count', async () => {
    const found = await search({ SEARXNG_URL: `${site.url}/`, PENSTOCK_SEARCH_URL: undefined });
    expect(found.match(/^\d\. /gm)).toEqual(['1. ', '2. ']);
    expect(site.received.at(-1).url).toBe('/search?q=weir+%26+dam&format=json');
  });

  test('says what to set, and never shows a key', async () => {
    await expect(search({})).rejects.toThrow('set BRAVE_API_KEY or TAVILY_API_KEY or SEARXNG_URL');
    await expect(search({ BRAVE_API_KEY: 'wrong-key' })).rejects.toThrow('Status 422. Bad token ***');
  });
});
