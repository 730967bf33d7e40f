// Chooses a node's runner and model, and says what stands in their way. It starts nothing.
import { basename, dirname, isAbsolute } from 'node:path';
import { withHome } from '../host/paths.ts';
import { findOnPath } from '../host/programs.ts';
import type { Environment } from '../host/state-folder.ts';
import type { Overrides } from '../host/tickets.ts';
import type { AgentWork } from '../pipe/agent.ts';
import { type JsonObject, own } from '../pipe/json.ts';
import { didYouMean } from '../pipe/suggest.ts';
import { endpointOf, fullModelName, hasProvider, splitModel } from './providers.ts';
import { type Review, reviewApi, reviewClaude, reviewCommand } from './review.ts';
import { type AgentSettings, agentSettings, type CommandRunner } from './settings.ts';
import { ToolRules } from './tool-rules.ts';

export interface AgentDescription extends Review {
  runner: string;
  /** Absent where the runner's program chooses. */
  model?: string;
  /** The program that a runner other than `api` starts. */
  program?: string;
  /** The runner's entry in the settings. */
  command?: CommandRunner;
  /** In Penstock's names, with their patterns. */
  tools: string[];
}

type Choice = Pick<Overrides, 'model' | 'runner'>;

const NOTHING_TO_RUN_ON =
  'No agent is set up. Install Claude Code, or set ANTHROPIC_API_KEY, or name a model as PROVIDER/MODEL with ' +
  '--model or PENSTOCK_MODEL. To run with no model, use --replies.';

const isBuiltIn = (runner: string | undefined): boolean =>
  runner === undefined || runner === 'api' || runner === 'claude';
const isForClaude = (model: string): boolean => !hasProvider(model) || splitModel(model).provider === 'anthropic';

/** An override of one half drops the file's other half where the two cannot go together. */
function choose(work: AgentWork, overrides: Choice, usual: string | undefined): Choice {
  const leavesRunner = overrides.model?.includes('/');
  const runner = overrides.runner ?? (leavesRunner ? undefined : work.runner);
  const leavesModel = overrides.runner && runner !== work.runner && !(isBuiltIn(runner) && isBuiltIn(work.runner));
  const usualFits = usual && (runner === 'claude' ? isForClaude(usual) : isBuiltIn(runner));
  return {
    runner,
    model: overrides.model ?? (leavesModel ? undefined : work.model) ?? (usualFits ? usual : undefined),
  };
}

function findProgram(name: string, env: Environment): string | undefined {
  const path = withHome(name, env);
  return isAbsolute(path) ? findOnPath(basename(path), { PATH: dirname(path) }) : findOnPath(path, env);
}

type Found = Omit<AgentDescription, 'tools'>;

function onClaude(work: AgentWork, model: string | undefined, program: string | undefined): Found {
  const { problems, warnings } = reviewClaude(work);
  if (!program) problems.push('The claude runner needs Claude Code on PATH. Install it, or use --runner api.');
  if (model && !isForClaude(model)) {
    problems.push(`The claude runner cannot use "${model}". Name a Claude model with --model, or use --runner api.`);
  }
  return { runner: 'claude', model: model?.replace(/^anthropic\//, ''), program, problems, warnings };
}

function onCommand(
  work: AgentWork,
  runner: string,
  model: string | undefined,
  env: Environment,
  { runners }: AgentSettings,
): Found {
  const command = own(runners, runner);
  if (!command) {
    const fix =
      didYouMean(runner, ['api', 'claude', ...Object.keys(runners)]) ?? 'Add it to "runners" in settings.yaml.';
    return { runner, model, problems: [`There is no runner "${runner}". ${fix}`], warnings: [] };
  }
  const name = command.command ?? command.preset ?? runner;
  const program = findProgram(name, env);
  const { problems, warnings } = reviewCommand(work, runner, command, model);
  if (!program) problems.push(`The ${runner} runner needs the program "${name}". Install it, or use --runner.`);
  return { runner, model, program, command, problems, warnings };
}

function find(work: AgentWork, env: Environment, overrides: Choice, settings: AgentSettings): Found {
  const { runner, model } = choose(work, overrides, env.PENSTOCK_MODEL || settings.model);
  if (runner !== undefined && !isBuiltIn(runner)) return onCommand(work, runner, model, env, settings);
  const claude = findOnPath('claude', env);
  const isOpen = runner === undefined && !model?.includes('/');
  if (runner === 'claude' || (isOpen && claude)) return onClaude(work, model, claude);
  const fullName = fullModelName(model ?? 'sonnet', env);
  if (isOpen && 'problem' in endpointOf(fullName, env) && !env.ANTHROPIC_API_KEY) {
    return { runner: 'api', model: fullName, problems: [NOTHING_TO_RUN_ON], warnings: [] };
  }
  return { runner: 'api', model: fullName, ...reviewApi(work, fullName, env) };
}

/** `settings` is all of `settings.yaml`. Throws a `Refusal` if the agents' sections of it are not valid. */
export function describeAgent(
  work: AgentWork,
  env: Environment,
  overrides: Choice,
  settings: JsonObject,
): AgentDescription {
  const rules = new ToolRules(work);
  const tools = rules.allowed
    .filter(({ tool }) => !rules.forbids(tool))
    .map(({ tool, pattern }) => (pattern === undefined ? tool : `${tool}(${pattern})`));
  return { ...find(work, env, overrides, agentSettings(settings)), tools: [...new Set(tools)] };
}
