import { z } from 'zod';
import { defineTool } from '../tool.ts';

const PAGE_CHARACTERS = 30_000;

export const webSearch = defineTool({
  name: 'web_search',
  description: 'Search the web. Returns the title, address and an excerpt of each result.',
  input: z.object({
    query: z.string().trim().min(1).max(400),
    count: z.number().int().min(1).max(20).optional().describe('Default: 8'),
  }),
  async run({ query, count = 8 }, { env }) {
    const { search } = await import('./web/search.ts');
    const results = await search(query, count, env);
    const shown = results.map(({ title, url, excerpt }, index) => `${index + 1}. ${title}\n${url}\n${excerpt}`);
    return shown.join('\n\n') || 'Nothing was found. Try other words.';
  },
});

export const webFetch = defineTool({
  name: 'web_fetch',
  description: 'Read a web page or a text file at an http or https address. A page comes as plain text.',
  input: z.object({
    url: z.string(),
    offset: z
      .number()
      .int()
      .nonnegative()
      .optional()
      .describe('The character to start at, for the rest of a long page'),
  }),
  async run({ url, offset = 0 }, { env }) {
    const { fetchPage } = await import('./web/fetch.ts');
    const page = await fetchPage(url, env);
    const end = offset + PAGE_CHARACTERS;
    const rest = page.text.length - end;
    const part = page.text.slice(offset, end).replace(/\p{Surrogate}/gu, '');
    const ending =
      rest > 0
        ? `[${rest} more characters: call again with offset ${end}]`
        : page.isCut && '[The rest of the page is over the size limit]';
    return [page.url, part || '[No text]', ending].filter(Boolean).join('\n\n');
  },
});
