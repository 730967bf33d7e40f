// One start of the agent's process: what every runner reports to, and what it asks before each model call.
import { existsSync, writeSync } from 'node:fs';
import { type AgentEventBody, agentLogFiles } from '../host/agent-log.ts';
import { appendJsonLine, flush, readJson, writeJson } from '../host/files.ts';
import type { SpendEntry } from '../host/run-folder.ts';
import { NodeFailure } from '../pipe/failure.ts';
import { formatDuration } from '../pipe/retry.ts';
import { checkBudgets } from './budget.ts';
import { type Answer, type Ending, type Job, progressFile, transcriptFile } from './job.ts';
import { costOf, type Tokens } from './prices.ts';
import { ToolRules } from './tool-rules.ts';

/** Runs the conversation to its end. It throws a `NodeFailure` or a `Setback` if it cannot. */
export type Runner = (session: Session) => Promise<Answer>;

/** What outlives the process, beside the transcript. */
interface Progress {
  turns: number;
  nudges: number;
  /** Since the last reply. */
  setbacks: number;
  hasUsedTools?: boolean;
  ending?: Ending;
  /** What a CLI answered, from the moment that it did so. It can take a while to exit. */
  answer?: Answer;
}

const MOST_NUDGES = 50;
const NUDGE = 'The step is not finished until you call `complete` or `fail`. Go on with the work, or call one of them.';

export class Session {
  readonly job: Job;
  /** The attempt's folder. */
  readonly folder: string;
  readonly rules: ToolRules;
  readonly progress: Progress;
  readonly transcript: string;
  /** Rejects once the agent has been silent for too long. */
  readonly silence: Promise<never>;
  #idleTimer?: NodeJS.Timeout;

  constructor(job: Job, folder: string) {
    this.job = job;
    this.folder = folder;
    this.rules = new ToolRules(job);
    this.progress = readJson(progressFile(folder)) ?? { turns: 0, nudges: 0, setbacks: 0 };
    this.transcript = transcriptFile(folder, job.runner);
    const { idleTimeoutMs } = job.tuning;
    this.silence = new Promise((_, reject) => {
      if (idleTimeoutMs === undefined) return;
      const failure = new NodeFailure('timeout', `The agent was silent for ${formatDuration(idleTimeoutMs)}.`);
      this.#idleTimer = setTimeout(() => reject(failure), Math.min(idleTimeoutMs, 2 ** 31 - 1));
    });
  }

  heard(): void {
    this.#idleTimer?.refresh();
  }

  log(event: AgentEventBody): void {
    this.heard();
    if (event.type === 'text' && event.text.trim() === '') return;
    if (event.type === 'tool_result') this.progress.hasUsedTools = true;
    appendJsonLine(agentLogFiles(this.folder).events, { ...event, at: Date.now() });
    const line = event.type === 'text' ? event.text : lineFor(event);
    if (line !== undefined) writeSync(event.type === 'text' ? 1 : 2, `${line}\n`);
  }

  warn(message: string): void {
    this.log({ type: 'warning', message });
  }

  save(): Promise<void> {
    return writeJson(progressFile(this.folder), this.progress);
  }

  /** The transcript to start from: this attempt's own after a restart, else the one that it branches from. */
  origin(): { file: string; isOwn: boolean } | undefined {
    if (existsSync(this.transcript)) return { file: this.transcript, isOwn: true };
    const { branchFrom, runner } = this.job;
    const branch = branchFrom && transcriptFile(branchFrom, runner);
    const found = branch && existsSync(branch) ? { file: branch, isOwn: false } : undefined;
    if (this.progress.turns > 0 || (branch && !found)) this.lostConversation();
    return found;
  }

  lostConversation(): void {
    this.warn('The earlier conversation is lost or belongs to another runner, so the agent starts afresh.');
  }

  /** Without `usd`, the tokens are priced here. */
  async spend(model: string, tokens: Tokens, usd?: number | null): Promise<void> {
    const { file, nodes, step, prices } = this.job.ledger;
    const cost = usd === undefined ? await costOf(model, tokens, prices) : usd;
    const entry: SpendEntry = { nodes, step, model, inputTokens: tokens.input, outputTokens: tokens.output, usd: cost };
    appendJsonLine(file, entry);
    await flush(file);
  }

  /** Counts a reply of the model's, once it is in the transcript. */
  replied(): void {
    this.progress.turns++;
    this.progress.setbacks = 0;
  }

  /** Throws unless the model may be called again. Returns the dollars that are left, if they are capped. */
  async clearToCall(usualMaxTurns = Number.POSITIVE_INFINITY): Promise<number | undefined> {
    const { maxTurns = usualMaxTurns } = this.job.tuning;
    if (this.progress.turns >= maxTurns) {
      throw new NodeFailure('agent', `The agent did not finish in ${maxTurns} turns. Raise "max_turns" to allow more.`);
    }
    return checkBudgets(this.job.ledger);
  }

  /** What to tell an agent that has used tools and then stops without `complete` or `fail`. */
  nudge(): string | undefined {
    const { job, progress } = this;
    if (!job.builtins.includes('control') || progress.ending || !progress.hasUsedTools) return undefined;
    const isOutOfTurns = progress.turns >= (job.tuning.maxTurns ?? Number.POSITIVE_INFINITY);
    return !isOutOfTurns && progress.nudges++ < MOST_NUDGES ? NUDGE : undefined;
  }
}

/** Cuts only between words, so that no secret is left in part and unmasked. */
function gist(text: string): string {
  const line = text.trim().split('\n', 1)[0] ?? '';
  const cut = line.length > 200 ? line.slice(0, Math.max(0, line.lastIndexOf(' ', 200))) : line;
  return cut === text.trim() ? cut : `${cut} …`;
}

function lineFor(event: Exclude<AgentEventBody, { type: 'text' }>): string | undefined {
  switch (event.type) {
    case 'start':
      return undefined;
    case 'tool_call':
      return `> ${event.tool} ${gist(JSON.stringify(event.input, null, 1).replace(/\n */g, ' '))}`;
    case 'tool_result':
      return `  ${event.isError ? 'failed: ' : ''}${gist(event.text)}`;
    case 'denied':
      return `denied: ${event.tool}: ${event.reason}`;
    case 'warning':
      return `warning: ${event.message}`;
  }
}
