import { createInterface } from 'node:readline';
import type { Answer, PendingApproval } from '../pipe/report.ts';
import { plainLine } from './plain.ts';

const SHORT: Record<string, string[]> = { approve: ['y', 'yes'], reject: ['n', 'no'] };

interface Terminal {
  /** Gives nothing if the input ends. */
  ask(prompt: string): Promise<string | undefined>;
  close(): void;
}

function openTerminal(signal: AbortSignal | undefined, indent = ''): Terminal {
  // The terminal keeps doing the line editing, so Ctrl-C stays a signal.
  const reader = createInterface({ input: process.stdin, terminal: false, signal });
  const lines = reader[Symbol.asyncIterator]();
  return {
    async ask(prompt) {
      process.stderr.write(`${indent}${plainLine(prompt)} `);
      const { done, value } = await lines.next();
      if (done) process.stderr.write('\n');
      return done ? undefined : value.trim();
    },
    close: () => reader.close(),
  };
}

/** Asks the person at the terminal. Gives nothing if their input ends, or `signal` withdraws the question. */
export async function askApproval(approval: PendingApproval, signal: AbortSignal): Promise<Answer | undefined> {
  const terminal = openTerminal(signal, '  ');

  const decisions = [...new Set(['approve', 'reject', ...approval.decisions])];
  try {
    let decision: string | undefined;
    while (decision === undefined) {
      const typed = (await terminal.ask(`${['Approve? y', 'n', ...decisions.slice(2)].join(' / ')}:`))?.toLowerCase();
      if (typed === undefined) return undefined;
      decision =
        decisions.find((one) => one.toLowerCase() === typed) ??
        Object.keys(SHORT).find((one) => SHORT[one]?.includes(typed));
    }
    const comment = await terminal.ask('Comment (Enter for none):');
    return comment === undefined ? undefined : { node: approval.step, decision, comment: comment || undefined };
  } finally {
    terminal.close();
  }
}

/** One line from the person at the terminal, or nothing if their input ends. */
export async function askLine(prompt: string, signal?: AbortSignal): Promise<string | undefined> {
  const terminal = openTerminal(signal);
  return terminal.ask(prompt).finally(terminal.close);
}

/** For an approval that is really an open question: what is typed becomes its comment. */
export async function askQuestion(
  { step, message }: PendingApproval,
  signal: AbortSignal,
): Promise<Answer | undefined> {
  const comment = await askLine(`${message} (Enter to skip)`, signal);
  return signal.aborted ? undefined : { node: step, comment: comment || undefined };
}
