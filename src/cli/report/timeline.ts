import { isReported, lineageOf } from '../../pipe/walk.ts';
import { formatDuration } from '../wording.ts';
import { criticalPath } from './critical-path.ts';
import { costOf, placeOf, spansOf, stepsWithin, timeOf } from './figures.ts';
import { html, type Markup } from './html.ts';
import type { Chapter, Span, Story } from './story.ts';

/** A row is about this many pixels wide. */
const MOST_BARS = 600;
const TICKS = [0, 0.25, 0.5, 0.75, 1];

export function renderTimeline(story: Story): Markup {
  const critical = criticalPath(story.steps, story.pipe.body);
  const length = Math.max(1, story.endedAt - story.startedAt);
  const percent = (ms: number): string => `${Math.min(100, Math.max(0, (100 * ms) / length)).toFixed(2)}%`;

  const bar = ({ status, startedAt, endedAt }: Span, kind: string, place: string): Markup => {
    const hint = [place, status, formatDuration(endedAt - startedAt), kind === 'critical' && 'on the critical path'];
    return html`<i class="${kind}" data-state="${status}" title="${hint.filter(Boolean).join(' · ')}"
      style="left:${percent(startedAt - story.startedAt)};width:${percent(endedAt - startedAt)}"></i>`;
  };

  function bars({ steps, report: { status, kept, startedAt, endedAt = story.endedAt } }: Chapter): Markup[] {
    const every = Math.ceil(steps.length / MOST_BARS);
    const own = steps
      .filter((step, index) => index % every === 0 || step.status === 'failed')
      .flatMap((step) =>
        spansOf(step).map((span) => bar(span, critical.has(step) ? 'critical' : 'slack', placeOf(step))),
      );
    return startedAt === undefined || kept ? own : [bar({ status, startedAt, endedAt }, 'extent', ''), ...own];
  }

  const rows = story.chapters
    .filter(({ steps, report }) => steps.length > 0 || report.startedAt !== undefined)
    .map((chapter) => {
      const depth = lineageOf(chapter.placed).slice(1).filter(isReported).length;
      return html`<a class="row" href="#${chapter.anchor}">
        <span class="name" style="padding-left:${depth}em">${chapter.name}</span><span class="track">${bars(chapter)}</span>
        <span class="figure">${timeOf(chapter, story)}</span>
        <span class="figure">${costOf(stepsWithin(chapter, story), story)?.text}</span></a>`;
    });
  if (rows.length === 0) return html`<p class="quiet">No node has started.</p>`;
  return html`<div class="row axis"><span></span>
    <span class="ticks">${TICKS.map((share) => html`<span>${formatDuration(share * length)}</span>`)}</span>
    <span class="figure">Time</span><span class="figure">Cost</span></div>${rows}`;
}
