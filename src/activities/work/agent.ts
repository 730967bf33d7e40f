import { existsSync, readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { writeDurably } from '../../host/files.ts';
import type { AgentWork } from '../../pipe/agent.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import { toText } from '../../pipe/json.ts';
import { hasSignal } from '../../pipe/signal.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { textIn } from '../scope.ts';
import { saidIn } from '../verdict.ts';
import { nextReply, playReply, writeInto } from './scripted.ts';

export async function runAgent(attempt: Attempt, work: AgentWork): Promise<Produced> {
  const { run, scope, workspace } = attempt;
  const outputFile = work.outputFile && resolve(workspace, textIn(scope, work.outputFile));
  const reply = nextReply(attempt);
  if (!reply) throw new NodeFailure('host', `No scripted reply stands in for "${attempt.placed.name}".`);
  if (outputFile && reply.write !== undefined) writeInto(outputFile, toText(reply.write));
  const produced: Produced = { ...playReply(attempt, reply), vars: reply.outputs };
  if (produced.failure) return produced;

  const said = saidIn(run, produced);
  if (work.blockedWord && hasSignal(said, { word: work.blockedWord, match: 'line' })) {
    return {
      ...produced,
      failure: { kind: 'blocked', message: `The agent said ${work.blockedWord}:\n${said.slice(-1000)}` },
    };
  }
  if (work.requireReply && said.trim() === '')
    return { ...produced, failure: { kind: 'agent', message: 'The agent said nothing.' } };
  if (!outputFile) return produced;
  if (!existsSync(outputFile)) {
    return { ...produced, failure: { kind: 'check_failed', message: `The agent did not write ${outputFile}.` } };
  }
  const copy = join(attempt.folder, 'output-file');
  await writeDurably(copy, readFileSync(outputFile));
  return { ...produced, said: produced.output?.file, output: { file: relative(run.folder.path, copy), as: 'text' } };
}
