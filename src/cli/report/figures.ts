// The numbers of a report, in words.
import { lineageOf } from '../../pipe/walk.ts';
import { formatDollars, formatDuration } from '../wording.ts';
import type { Chapter, Span, Step, Story } from './story.ts';

export interface Cost {
  /** What is known to have been spent. */
  usd: number;
  inputTokens: number;
  outputTokens: number;
  models: string[];
  text: string;
}

/** Undefined where no agent ran. An agent that reported nothing has an unknown cost, not none. */
export function costOf(steps: Step[], { report }: Story): Cost | undefined {
  const agents = steps.flatMap(({ spending }) => (spending ? [spending] : []));
  if (agents.length === 0) return undefined;
  const entries = agents.flat();
  const sum = (key: 'usd' | 'inputTokens' | 'outputTokens'): number =>
    entries.reduce((total, entry) => total + (entry[key] ?? 0), 0);
  const usd = sum('usd');
  const isKnown = agents.every((own) => own.length > 0) && entries.every((entry) => entry.usd !== null);
  let text = isKnown ? formatDollars(usd) : usd > 0 ? `${formatDollars(usd)} + unknown` : 'unknown';
  if (report.scripted && entries.length === 0) text = 'scripted';
  const models = [...new Set(entries.map(({ model }) => model))];
  return { usd, inputTokens: sum('inputTokens'), outputTokens: sum('outputTokens'), models, text };
}

/** A container's steps are those of everything in it. */
export const stepsWithin = ({ placed, steps }: Chapter, story: Story): Step[] =>
  'script' in placed.node.work || 'prompt' in placed.node.work
    ? steps
    : story.steps.filter((step) => lineageOf(step.placed).includes(placed));

export const spansOf = (step: Step): Span[] => (step.attempts.length > 0 ? step.attempts : [step]);

/** For a node with several visits or attempts, all of them together. */
export function timeOf({ report, steps, placed }: Chapter, story: Story): string {
  const isVisited = steps.length > 0 && (report.kept || !('body' in placed.node.work));
  if (isVisited)
    return formatDuration(steps.flatMap(spansOf).reduce((sum, span) => sum + span.endedAt - span.startedAt, 0));
  return report.startedAt === undefined ? '' : formatDuration((report.endedAt ?? story.endedAt) - report.startedAt);
}

const COUNTERS: Record<string, string> = { '#': 'visit', '@': 'iteration', '[': 'item', '~': 'round' };

/** Tells a step from the others of its node, such as `item 2, iteration 3`. */
export function placeOf({ address, placed }: Step): string {
  const counters = [...address.matchAll(/([#@[~])(\d+)/g)].map(
    ([, mark = '', number]) => `${COUNTERS[mark]} ${Number(number) + Number(mark === '[')}`,
  );
  const isFirstVisit = placed.node.routes !== undefined && !/#[^/]*$/.test(address);
  const part = placed.node.hidden && placed.role === 'member' ? [placed.node.id] : [];
  return [...(isFirstVisit ? ['visit 1'] : []), ...counters, ...part].join(', ');
}
