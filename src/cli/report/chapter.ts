// All about one node: each of its steps, and each attempt at those.
import { join } from 'node:path';
import type { AgentEvent, AgentLog } from '../../host/agent-log.ts';
import { isObject, type Json } from '../../pipe/json.ts';
import { type Box, remarksOn } from '../graph/diagram.ts';
import { clip } from '../graph/mermaid.ts';
import { markOf } from '../run-view.ts';
import { count, formatDuration, formatTokens } from '../wording.ts';
import { type Cost, costOf, placeOf, stepsWithin, timeOf } from './figures.ts';
import { type Content, html, type Markup } from './html.ts';
import type { Attempt, Chapter, Span, Step, Story } from './story.ts';

const MOST = { steps: 100, attempts: 20, events: 400 };

const mark = (status: Span['status']): Markup =>
  html`<span class="mark" title="${status}">${status === 'replaced' ? '↻' : markOf(status)}</span>`;
export const asText = (value: Json): string => (typeof value === 'string' ? value : JSON.stringify(value, null, 2));

export function block(title: string, text: string | null | undefined, { files }: Story, kind = ''): Content {
  return (
    Boolean(text?.trim()) && html`<h4>${title}</h4><pre class="${kind}">\n${files.fit(text?.trimEnd() ?? '')}</pre>`
  );
}

/** Renders the first and the last of a long list, and as many again that `matter`. Says what it leaves out. */
function some<T>(
  items: T[],
  most: number,
  noun: string,
  render: (item: T, index: number) => Content,
  matter?: (item: T) => boolean,
): Content {
  let [skipped, extra] = [0, most];
  return items.map((item, index) => {
    const isShown = index < most / 2 || index >= items.length - most / 2 || (matter?.(item) && extra-- > 0);
    if (!isShown) {
      skipped++;
      return false;
    }
    const gap = skipped > 0 && html`<p class="quiet">${count(skipped, noun)} left out.</p>`;
    skipped = 0;
    return [gap, render(item, index)];
  });
}

const usageOf = (cost: Cost | undefined): string[] =>
  cost?.models.length ? [cost.models.join(', '), formatTokens(cost)] : [];

export function renderChapter(chapter: Chapter, box: Box | undefined, story: Story): Markup {
  const { name, anchor, report, steps, placed } = chapter;
  const cost = costOf(stepsWithin(chapter, story), story);
  const [only] = steps.length === 1 && steps.every((step) => !('body' in step.placed.node.work)) ? steps : [];
  const attempts = steps.reduce((total, step) => total + step.attempts.length, 0);
  const summary = [
    box?.kind ?? placed.node.work.kind,
    report.status !== 'completed' && report.status,
    steps.length > 1 && count(steps.length, 'step'),
    attempts > steps.length && count(attempts, 'attempt'),
    report.kept && 'kept from before the retry',
  ];
  const facts = [...(box ? remarksOn(box) : []), ...usageOf(cost)];
  const question = story.report.approvals.find(({ node }) => node === name)?.message;
  const body = only
    ? renderStep(only, story)
    : some(
        steps,
        MOST.steps,
        'step',
        (step) => fold(placeOf(step) || 'result', step, costOf([step], story), renderStep(step, story)),
        ({ status }) => status === 'failed',
      );
  const isErrorShown = steps.some(({ attempts }) => attempts.at(-1)?.failure?.message === report.error);
  return html`<details class="chapter" id="${anchor}" data-state="${report.status}" ${report.status === 'failed' && html`open`}>
    <summary>${mark(report.status)}<b>${name}</b><span class="quiet">${summary.filter(Boolean).join(' · ')}</span>
      <span class="figure">${timeOf(chapter, story)}</span><span class="figure">${cost?.text}</span></summary>
    <div class="inside">${placed.node.description && html`<p>${placed.node.description}</p>`}
      ${facts.length > 0 && html`<p class="facts">${facts.map((fact) => html`<span>${clip(fact, 300)}</span>`)}</p>`}
      ${block('Asks', question, story)}${!isErrorShown && block('Error', report.error, story, 'error')}${body}
      ${!only && report.output !== null && block(report.truncated ? 'Start of the output' : 'Output', asText(report.output), story)}
      ${steps.length === 0 && report.startedAt === undefined && !report.kept && html`<p class="quiet">It has not run.</p>`}</div></details>`;
}

const fold = (title: string, { status, startedAt, endedAt }: Span, cost: Cost | undefined, body: Content): Markup =>
  html`<details class="fold" data-state="${status}"><summary>${mark(status)}<b>${title}</b><span></span>
    <span class="figure">${formatDuration(endedAt - startedAt)}</span><span class="figure">${cost?.text}</span></summary>
    <div class="inside">${body}</div></details>`;

function renderStep({ attempts, result }: Step, story: Story): Content {
  const output = result?.output ? story.files.text(result.output.file) : '';
  const last = attempts.at(-1);
  const earlier = some(attempts.slice(0, -1), MOST.attempts, 'attempt', (attempt, index) =>
    fold(
      `attempt ${index + 1}${attempt.status === 'replaced' ? ', before the retry' : ''}`,
      attempt,
      undefined,
      renderAttempt(attempt, '', story),
    ),
  );
  return [
    earlier,
    last && [attempts.length > 1 && html`<h3>Attempt ${attempts.length}</h3>`, renderAttempt(last, output, story)],
    block('Output', output, story),
    block('Verdict', result?.verdict, story),
  ];
}

/** What equals the step's `output` is not said twice. */
function renderAttempt({ folder, processes, failure, status }: Attempt, output: string, story: Story): Content {
  const log = story.files.agentLog(folder);
  // An agent's streams mostly repeat its log, but may explain a failure.
  const agentStreams = failure ? ['stderr'] : [];
  const streams = processes.flatMap(({ phase, folder: own }) =>
    (log && phase === 'body' ? agentStreams : ['stdout', 'stderr']).map((stream) => {
      const text = story.files.text(join(own, stream), status === 'running');
      return text !== output && block(phase === 'body' ? stream : `${phase} ${stream}`, text, story);
    }),
  );
  return [log && renderConversation(log, output, story), streams, block('Error', failure?.message, story, 'error')];
}

function renderConversation({ prompt, system, events }: AgentLog, output: string, story: Story): Content {
  const results = new Map(
    events.flatMap((event) => (event.type === 'tool_result' ? [[event.id, event] as const] : [])),
  );

  function render(event: AgentEvent): Content {
    if (event.type === 'text') return event.text !== output && html`<p class="said">${story.files.fit(event.text)}</p>`;
    if (event.type === 'warning') return html`<p class="warning">${event.message}</p>`;
    if (event.type === 'denied')
      return html`<p class="warning">A call to ${event.tool} was denied: ${event.reason}</p>`;
    if (event.type !== 'tool_call') return false;
    const result = results.get(event.id);
    const status = result ? (result.isError ? 'failed' : 'completed') : 'pending';
    const gist = isObject(event.input) ? Object.values(event.input).find((value) => typeof value === 'string') : '';
    return html`<details class="fold" data-state="${status}"><summary>${mark(status)}<b>${event.tool}</b>
      <span class="quiet">${clip(String(gist ?? '').slice(0, 400), 120)}</span></summary>
      <div class="inside">${block('Input', asText(event.input), story)}${block('Result', result?.text, story)}</div></details>`;
  }

  const shown = events.filter(({ type }) => type !== 'tool_result' && type !== 'start');
  return [
    system.trim() !== '' &&
      html`<details class="aside"><summary>System prompt</summary><pre>\n${story.files.fit(system)}</pre></details>`,
    block('Prompt', prompt, story),
    shown.some(({ type }) => type === 'tool_call') && html`<h4>Tool calls</h4>`,
    some(shown, MOST.events, 'event', render),
  ];
}
