import type { RunHandle } from '../client.ts';
import { messageOf } from '../pipe/failure.ts';
import type { Answer, PendingApproval, RunReport } from '../pipe/report.ts';
import { askApproval } from './ask.ts';
import { isTerminal } from './output.ts';
import type { Progress } from './progress.ts';
import { approvalCommands, approvalQuestion } from './run-view.ts';

/** Gives nothing if the person's input ends, or `signal` withdraws the question. */
export type Asker = (approval: PendingApproval, signal: AbortSignal) => Promise<Answer | undefined>;

/** Brings each approval to the user once: as a question on a terminal, one at a time, and as commands elsewhere. */
export class Approvals {
  readonly #run: RunHandle;
  readonly #progress: Progress;
  readonly #asker: Asker | undefined;
  readonly #shown = new Set<string>();
  #canAsk = process.stdin.isTTY === true && isTerminal(process.stderr);
  #open: { step: string; withdraw: AbortController; settled: Promise<void> } | undefined;

  constructor(run: RunHandle, progress: Progress, asker?: Asker) {
    this.#asker = asker;
    this.#run = run;
    this.#progress = progress;
  }

  update(report: RunReport): void {
    // With no worker to ask, a report lists no approvals, though they still wait.
    if (report.waitingFor && report.approvals.length === 0) return;
    if (this.#open && !report.approvals.some(({ step }) => step === this.#open?.step)) this.#open.withdraw.abort();
    for (const approval of report.approvals) {
      if (this.#open || this.#shown.has(approval.step)) continue;
      this.#shown.add(approval.step);
      if (!this.#asker || !this.#canAsk) this.#progress.say(approvalQuestion(approval));
      if (!this.#canAsk) this.#progress.say(approvalCommands(report, approval));
      else {
        const withdraw = new AbortController();
        this.#open = { step: approval.step, withdraw, settled: this.#ask(report, approval, withdraw.signal) };
      }
    }
  }

  /** Withdraws the open question, and asks no more. */
  async close(): Promise<void> {
    this.#canAsk = false;
    this.#open?.withdraw.abort();
    await this.#open?.settled;
  }

  async #ask(report: RunReport, approval: PendingApproval, signal: AbortSignal): Promise<void> {
    try {
      const answer = await this.#progress.hold(() => (this.#asker ?? askApproval)(approval, signal));
      if (answer) await this.#run.answer(answer);
      else if (!signal.aborted) {
        this.#canAsk = false;
        this.#progress.say(approvalCommands(report, approval));
      }
    } catch (error) {
      this.#progress.say(messageOf(error));
      this.#shown.delete(approval.step);
    } finally {
      this.#open = undefined;
    }
  }
}
