// One page that needs nothing else. Its policy lets it fetch nothing, and run no script but its own.
import { createHash } from 'node:crypto';
import type { JsonObject } from '../../pipe/json.ts';
import { boxesIn, diagramOf } from '../graph/diagram.ts';
import { failureLines, markOf, tally } from '../run-view.ts';
import { count, formatDuration, formatTokens } from '../wording.ts';
import { asText, block, renderChapter } from './chapter.ts';
import { costOf } from './figures.ts';
import { type Content, html, Markup } from './html.ts';
import { renderPicture } from './picture.ts';
import type { Story } from './story.ts';
import { STYLE } from './style.ts';
import { renderTimeline } from './timeline.ts';

const SCRIPT = `
const show = (hash) => document.getElementById(hash.slice(1))?.setAttribute('open', '');
show(location.hash);
addEventListener('click', ({ target }) => show(target.closest('a')?.getAttribute('href') ?? ''));
document.getElementById('theme').addEventListener('click', () => {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  style.colorScheme = isDark ? 'light' : 'dark';
});`;

const POLICY =
  "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src 'unsafe-inline'; " +
  `script-src 'sha256-${createHash('sha256').update(SCRIPT).digest('base64')}'`;

const moment = (ms: number): string => `${new Date(ms).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

const stat = (title: string, value: string, detail: string): Markup =>
  html`<div><dt>${title}</dt><dd>${value}</dd><dd class="quiet">${detail}</dd></div>`;

function renderStats(story: Story): Markup {
  const { report, steps, startedAt, endedAt } = story;
  const cost = costOf(steps, story);
  const tokens = cost?.models.length ? formatTokens(cost) : 'no tokens were counted';
  const again = steps.reduce((total, { attempts }) => total + Math.max(0, attempts.length - 1), 0);
  return html`<dl class="stats">
    ${stat('Time', formatDuration(endedAt - startedAt), `from ${moment(startedAt)}`)}
    ${stat('Cost', cost?.text ?? 'none', cost ? tokens : 'no agent ran')}
    ${stat('Nodes', String(Object.keys(report.nodes).length), tally(report))}
    ${stat('Steps', steps.length.toLocaleString('en-US'), again > 0 ? count(again, 'further attempt') : 'no further attempts')}</dl>`;
}

function renderNotices({ report, endedAt, files }: Story): Content {
  const notices = [
    report.endedAt === undefined && `The run is still open. This is how it stood at ${moment(endedAt)}.`,
    report.waitingFor && `It is waiting for ${report.waitingFor}.`,
    ...report.approvals.map(({ node, message }) => `Node "${node}" asks: ${message}`),
    ...report.warnings,
  ];
  return [
    failureLines(report).map((line) => html`<pre class="error">${files.fit(line)}</pre>`),
    notices.map((notice) => notice && html`<p class="warning">${notice}</p>`),
  ];
}

const renderValues = (title: string, values: JsonObject, story: Story): Content =>
  Object.keys(values).length > 0 &&
  html`<section><h2>${title}</h2>${Object.entries(values).map(([name, value]) => block(name, asText(value) || '""', story))}</section>`;

export async function renderPage(story: Story): Promise<string> {
  const { report, pipe, chapters } = story;
  const boxes = new Map(boxesIn(diagramOf(pipe)).map((box) => [box.name, box]));
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>${pipe.name} · ${report.status} · ${report.run}</title><style>${new Markup(STYLE)}</style></head>
<body><main>
<header><p class="quiet">Penstock run <code>${report.run}</code>${report.scripted && ' · with scripted replies'}</p>
  <button id="theme" type="button" aria-label="Switch between light and dark">◐</button>
  <h1>${pipe.name} <span class="badge" data-state="${report.status}">${markOf(report.status)} ${report.status}</span></h1>
  ${pipe.description && html`<p class="lead">${pipe.description}</p>`}</header>
${renderNotices(story)}${renderStats(story)}
<section><h2>Graph</h2><div class="picture">${await renderPicture(story)}</div></section>
<section class="timeline"><h2>Timeline <span class="legend" data-state="completed"><i class="critical"></i>critical path <i class="slack"></i>had time to spare</span></h2>
  ${renderTimeline(story)}</section>
<div class="values">${renderValues('Inputs', story.inputs, story)}${renderValues('Outputs', report.outputs, story)}</div>
<section><h2>Nodes</h2>${chapters.map((chapter) => renderChapter(chapter, boxes.get(chapter.name), story))}</section>
</main><script>${new Markup(SCRIPT)}</script></body></html>
`.text;
}
