import { createInterface } from 'node:readline';
import type { Answer, PendingApproval } from '../pipe/report.ts';
import { plainLine } from './plain.ts';

const SHORT: Record<string, string[]> = { approve: ['y', 'yes'], reject: ['n', 'no'] };

/** Asks the person at the terminal. Gives nothing if their input ends, or `signal` withdraws the question. */
export async function askApproval(approval: PendingApproval, signal: AbortSignal): Promise<Answer | undefined> {
  // The terminal keeps doing the line editing, so Ctrl-C stays a signal.
  const reader = createInterface({ input: process.stdin, terminal: false, signal });
  const lines = reader[Symbol.asyncIterator]();
  async function ask(prompt: string): Promise<string | undefined> {
    process.stderr.write(`  ${plainLine(prompt)} `);
    const { done, value } = await lines.next();
    if (done) process.stderr.write('\n');
    return done ? undefined : value.trim();
  }

  const decisions = [...new Set(['approve', 'reject', ...approval.decisions])];
  try {
    let decision: string | undefined;
    while (decision === undefined) {
      const typed = (await ask(`${['Approve? y', 'n', ...decisions.slice(2)].join(' / ')}:`))?.toLowerCase();
      if (typed === undefined) return undefined;
      decision =
        decisions.find((one) => one.toLowerCase() === typed) ??
        Object.keys(SHORT).find((one) => SHORT[one]?.includes(typed));
    }
    const comment = await ask('Comment (Enter for none):');
    return comment === undefined ? undefined : { node: approval.step, decision, comment: comment || undefined };
  } finally {
    reader.close();
  }
}

/** One line from the person at the terminal, or nothing if their input ends. */
export async function askLine(prompt: string, signal?: AbortSignal): Promise<string | undefined> {
  const reader = createInterface({ input: process.stdin, terminal: false, signal });
  process.stderr.write(`${plainLine(prompt)} `);
  const { done, value } = await reader[Symbol.asyncIterator]().next();
  reader.close();
  if (done) process.stderr.write('\n');
  return done ? undefined : value.trim();
}

/** For an approval that is really an open question: what is typed becomes its comment. */
export async function askQuestion(
  { step, message }: PendingApproval,
  signal: AbortSignal,
): Promise<Answer | undefined> {
  const comment = await askLine(`${message} (Enter to skip)`, signal);
  return signal.aborted ? undefined : { node: step, comment: comment || undefined };
}
