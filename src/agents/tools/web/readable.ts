import { compile, type HtmlToTextOptions } from 'html-to-text';

const HEADINGS = ['h1', 'h2', 'h3', 'h4', 'h5', 'h6'];
const NOT_CONTENT = ['head', 'title', 'script', 'style', 'noscript', 'template', 'svg', 'img', 'nav', 'iframe'];

const COMMON: HtmlToTextOptions = { wordwrap: false, limits: { maxDepth: 200 } };

/** The text of a fragment of HTML, on one line. */
export const plainFragment = (html: string): string => fragment(html).replace(/\s+/g, ' ').trim();

const fragment = compile({ ...COMMON, selectors: [{ selector: 'a', options: { ignoreHref: true } }] });

/** The text of a page, with each link's full address after it. */
export function readablePage(html: string, url: URL): string {
  const pathRewrite = (path: string): string => (URL.canParse(path, url.href) ? new URL(path, url).href : path);
  return compile({
    ...COMMON,
    selectors: [
      ...NOT_CONTENT.map((selector) => ({ selector, format: 'skip' })),
      ...HEADINGS.map((selector) => ({ selector, options: { uppercase: false } })),
      { selector: 'a', options: { hideLinkHrefIfSameAsText: true, pathRewrite } },
      { selector: 'tr', format: 'block', options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } },
      ...['td', 'th'].map((selector) => ({ selector, format: 'inlineSurround', options: { suffix: ' | ' } })),
    ],
  })(html).trim();
}
