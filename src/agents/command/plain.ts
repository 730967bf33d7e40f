// Any agent CLI that takes a prompt on stdin and prints its reply.
import { exitFailure, runProgram } from '../children.ts';
import { withSystem } from '../cli-conversation.ts';
import { costOf, ledgerName } from '../prices.ts';
import type { Runner } from '../session.ts';

export const runCommand: Runner = async (session) => {
  const { job } = session;
  const { program = '', command, model } = job;
  await session.clearToCall();
  const modelArgs = model ? (command?.model_args ?? []).map((arg) => arg.split('{model}').join(model)) : [];
  const lines: string[] = [];
  const end = await runProgram({
    argv: [program, ...modelArgs, ...(command?.args ?? [])],
    cwd: job.workspace,
    env: process.env,
    input: withSystem(job),
    onOutput: () => session.heard(),
    onLine: (line) => void lines.push(line),
  });
  const name = ledgerName(job, process.env);
  const isFree = (await costOf(name, { input: 1, output: 1 }, job.ledger.prices)) === 0;
  await session.spend(name, { input: 0, output: 0 }, isFree ? 0 : null);
  const text = lines.join('\n');
  session.log({ type: 'text', text });
  if (end.exit !== 0) throw exitFailure(job.runner, end);
  return { text };
};
