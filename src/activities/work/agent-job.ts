// Resolves an agent node into the job that its process reads.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { limitsOn, reviewLimits } from '../../agents/budget.ts';
import { describeAgent } from '../../agents/index.ts';
import { type Job, jobFile } from '../../agents/job.ts';
import { agentSettings } from '../../agents/settings.ts';
import { type AgentEvent, agentLogFiles } from '../../host/agent-log.ts';
import { appendJsonLine, readText, writeJson } from '../../host/files.ts';
import { isWithin } from '../../host/paths.ts';
import { readSettings } from '../../host/settings.ts';
import type { Environment } from '../../host/state-folder.ts';
import type { AgentWork } from '../../pipe/agent.ts';
import { NodeFailure } from '../../pipe/failure.ts';
import { lineageOf } from '../../pipe/walk.ts';
import type { Attempt } from '../attempt.ts';
import { textIn } from '../scope.ts';
import { outputFileOf } from './agent-files.ts';
import { builtinsOf, placeOf, promptFor, schemaOf, systemFor, writePrompt } from './agent-prompt.ts';
import { skillsOf } from './agent-skills.ts';
import { keptConversation } from './kept-conversation.ts';

/** The value may come from any expression, so it must not lead out of the run's steps. */
function branchOf({ run, scope }: Attempt, { resume }: AgentWork): string | undefined {
  const given = resume && textIn(scope, resume);
  if (!given) return undefined;
  const folder = resolve(run.folder.path, given);
  if (isWithin(join(run.folder.path, 'steps'), folder)) return folder;
  throw new NodeFailure('expression', 'What the node is to resume is not a conversation. Use nodes.ID.conversation.');
}

/** Written once, so that an attempt keeps its prompt and its model through every restart. */
export async function writeJob(attempt: Attempt, work: AgentWork, env: Environment): Promise<void> {
  const { run, placed, request, scope, folder, workspace } = attempt;
  if (existsSync(jobFile(folder))) return;
  const { overrides } = run.record;
  const settings = readSettings(run.state.path);
  const { prices } = agentSettings(settings);
  const { runner, model, program, command, problems } = describeAgent(work, env, overrides, settings);
  if (problems.length > 0) throw new NodeFailure('host', problems.join('\n'));
  const agent = { runner, model, program, command, tuning: work.tuning ?? {} };
  const limits = limitsOn(placed, request.step, overrides.budget);
  const [unkept] = (await reviewLimits(agent, limits, prices, env)).problems;
  if (unkept) throw new NodeFailure('budget', unkept);

  // An attempt that goes on from a stopped one has its prompt already.
  const files = agentLogFiles(folder);
  const inherited = readText(files.prompt);
  const { prompt, warnings } =
    inherited === undefined ? await promptFor(attempt, work) : { prompt: inherited, warnings: [] };
  const hasOwnTools = !command || command.preset !== undefined;
  const offered = hasOwnTools ? work : { ...work, builtins: [], loadableSkills: [] };
  const system = systemFor(attempt, offered);
  for (const message of warnings)
    appendJsonLine(files.events, { type: 'warning', message, at: Date.now() } satisfies AgentEvent);
  await writePrompt(folder, prompt, system);

  const schema = schemaOf(attempt, work);
  const paths = [...(work.paths ?? []).map((path) => textIn(scope, path)), outputFileOf(attempt, work) ?? ''];
  const job: Job = {
    ...agent,
    prompt,
    system,
    // Providers take no other kind. The system prompt and the node's check cover the rest.
    schema: schema?.type === 'object' ? schema : undefined,
    branchFrom: (work.persistSession && keptConversation(attempt)) || branchOf(attempt, work),
    workspace,
    paths: paths.filter(Boolean).map((path) => resolve(workspace, path)),
    tools: work.tools,
    deniedTools: work.deniedTools,
    mcpServers: work.mcpServers,
    builtins: builtinsOf(attempt, offered),
    skills: skillsOf(run.folder, work),
    place: placeOf(attempt, work),
    ledger: {
      file: run.folder.spend,
      nodes: [...new Set(lineageOf(placed).map(({ name }) => name))],
      step: request.step,
      limits,
      prices,
    },
  };
  await writeJson(jobFile(folder), job);
}
