// An agent's step: gets its answer from a runner or from a scripted reply, then makes the node's result of it.
import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { type AgentOutcome, type Answer, type Ending, outcomeFile, type Wait, waitFile } from '../../agents/job.ts';
import { type AgentEvent, agentLogFiles } from '../../host/agent-log.ts';
import { readJson, readJsonLines, writeDurably } from '../../host/files.ts';
import { endProcess, stateOf } from '../../host/processes/supervised.ts';
import { builtFile } from '../../host/programs.ts';
import { mask } from '../../host/secrets.ts';
import type { Reply } from '../../host/tickets.ts';
import type { AgentWork } from '../../pipe/agent.ts';
import type { Failure } from '../../pipe/failure.ts';
import { toText } from '../../pipe/json.ts';
import { hasSignal } from '../../pipe/signal.ts';
import { type Attempt, environmentOf, Postponed, type Produced } from '../attempt.ts';
import { countCrash } from '../crashes.ts';
import { writeOutput } from '../outputs.ts';
import { type PhaseEnd, runPhase } from '../phase.ts';
import { describeExit } from '../script.ts';
import { tagFor } from '../stop.ts';
import { adoptStoppedAttempt } from './agent-continuation.ts';
import { noteFiles, outputFileOf, withOutputFile } from './agent-files.ts';
import { writeJob } from './agent-job.ts';
import { type Delivery, withNamedOutputs } from './agent-outputs.ts';
import { promptFor, schemaOf, systemFor, writePrompt } from './agent-prompt.ts';
import { keepConversation } from './kept-conversation.ts';
import { nextReply, playReply, unscripted, writeInto } from './scripted.ts';

const KILLED = 128 + 9;

export async function runAgent(attempt: Attempt, work: AgentWork): Promise<Produced> {
  const { run } = attempt;
  const reply = nextReply(attempt);
  if (!reply && run.record.overrides.replies) {
    throw unscripted(attempt, 'a scripted run never calls a model. Add one, or one for "*".');
  }
  if (!reply) await adoptStoppedAttempt(attempt);
  await noteFiles(attempt, work);
  const [produced, delivery] = reply ? await play(attempt, work, reply) : await converse(attempt, work);
  const failure = produced.failure ?? objectionTo(attempt, work, delivery);
  if (failure) return { ...produced, failure };
  if (work.persistSession) await keepConversation(attempt);
  const named = withNamedOutputs(attempt, work, produced, delivery);
  return named.failure ? named : withOutputFile(attempt, work, named);
}

function objectionTo(
  { run }: Attempt,
  { blockedWord, requireReply }: AgentWork,
  { said, text, outputs }: Delivery,
): Failure | undefined {
  if (blockedWord && hasSignal(said, { word: blockedWord, match: 'line' })) {
    return { kind: 'blocked', message: `The agent said ${blockedWord}:\n${mask(said, run.secrets).slice(-1000)}` };
  }
  const isSilent = (said + text).trim() === '' && !outputs;
  return requireReply && isSilent ? { kind: 'agent', message: 'The agent said nothing.' } : undefined;
}

async function play(attempt: Attempt, work: AgentWork, reply: Reply): Promise<[Produced, Delivery]> {
  const { folder } = attempt;
  const { prompt, warnings } = await promptFor(attempt, work);
  await writePrompt(folder, prompt, systemFor(attempt, work));
  const outputFile = outputFileOf(attempt, work);
  if (outputFile && reply.write !== undefined) writeInto(outputFile, toText(reply.write));
  const { outputs } = reply;
  const text = reply.text ?? (outputs && schemaOf(attempt, work) ? JSON.stringify(outputs) : '');
  const event: AgentEvent = { type: 'text', text, at: Date.now() };
  await writeDurably(agentLogFiles(folder).events, text && JSON.stringify(event));
  const conversation = relative(attempt.run.folder.path, folder);
  return [
    { ...playReply(attempt, { ...reply, text }), conversation, warnings },
    { said: text, text, outputs },
  ];
}

async function supervise(attempt: Attempt, work: AgentWork): Promise<PhaseEnd> {
  const { run, workspace, deadline } = attempt;
  const processIn = (folder: string): { folder: string; tag: string } => ({ folder, tag: tagFor(run.folder, folder) });
  // Killed alone, as for want of memory. Its wrapper lived to report that, but it is a crash all the same.
  const wasKilled = (folder: string): boolean => {
    const state = stateOf(processIn(folder));
    return state.is === 'exited' && state.code === KILLED;
  };
  const end = await runPhase(attempt, {
    name: 'body',
    deadline,
    async command(folder) {
      const previous = folder.replace(/\d+$/, (launch) => String(Number(launch) - 1));
      if (wasKilled(previous)) await endProcess(processIn(previous));
      const env = environmentOf(attempt);
      await writeJob(attempt, work, env);
      return { argv: [process.execPath, builtFile('agents/main.js'), folder], cwd: workspace, env };
    },
    postponement(folder) {
      const wait = readJson<Wait>(waitFile(folder));
      if (wait) return new Postponed(Math.min(wait.until, deadline?.at ?? wait.until), wait.type, wait.message);
      if (!wasKilled(folder) || existsSync(outcomeFile(dirname(folder)))) return undefined;
      countCrash(attempt, 'process');
      return new Postponed(0, 'killed', "The agent's process was killed.");
    },
  });
  // A process that broke down could not end its children, which would go on working beside the next attempt.
  if (end.exitCode) await endProcess(processIn(end.folder));
  return end;
}

function failureOf(attempt: Attempt, end: PhaseEnd, outcome: AgentOutcome | undefined): Failure | undefined {
  if (end.failure) return end.failure;
  if (!outcome) return { kind: 'agent', message: `The agent's process ${describeExit(attempt, end)}` };
  if ('failure' in outcome) return outcome.failure;
  return outcome.ending && 'error' in outcome.ending ? { kind: 'agent', message: outcome.ending.error } : undefined;
}

async function converse(attempt: Attempt, work: AgentWork): Promise<[Produced, Delivery]> {
  const { run, folder } = attempt;
  const end = await supervise(attempt, work);
  const outcome = readJson<AgentOutcome>(outcomeFile(folder));
  const events = readJsonLines<AgentEvent>(agentLogFiles(folder).events);
  const messages = events.flatMap((event) => (event.type === 'text' ? event.text : []));
  const answer: Answer & { ending?: Ending } = outcome && 'text' in outcome ? outcome : { text: messages.at(-1) ?? '' };
  // The log is not flushed, so a power cut may have taken its end.
  if (answer.text.trim() !== '' && answer.text !== messages.at(-1)) messages.push(answer.text);

  const said = messages.join('\n');
  const wantsAll = work.reply === 'all' && !schemaOf(attempt, work);
  const text = answer.document ? JSON.stringify(answer.document) : wantsAll ? said : answer.text;
  await writeDurably(join(folder, 'said.txt'), said);
  const warnings = events.flatMap((event) => {
    if (event.type === 'denied') return `A call to ${event.tool} was denied: ${event.reason}`;
    return event.type === 'warning' ? event.message : [];
  });
  const produced: Produced = {
    output: await writeOutput(run.folder, folder, text),
    said: relative(run.folder.path, join(folder, 'said.txt')),
    conversation: relative(run.folder.path, folder),
    warnings: [...new Set(warnings)],
    failure: failureOf(attempt, end, outcome),
  };
  return [produced, { said, text, ...answer.ending }];
}
