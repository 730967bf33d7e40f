// Whether agent nodes could run. Of a key, only the name of its variable is ever shown.
import { describeAgent } from '../../agents/index.ts';
import { keysSetIn } from '../../agents/providers.ts';
import { agentSettings } from '../../agents/settings.ts';
import { findOnPath } from '../../host/programs.ts';
import { readSettings } from '../../host/settings.ts';
import { type Environment, stateFolderPath } from '../../host/state-folder.ts';
import type { AgentWork } from '../../pipe/agent.ts';
import { literal } from '../../pipe/expression.ts';
import { isObject, type JsonObject } from '../../pipe/json.ts';
import { type Finding, ok, warning } from './finding.ts';
import { versionOf } from './version.ts';

const PLAIN_NODE: AgentWork = { kind: 'agent', prompt: literal('') };

/** Bad settings are reported by their own check, and the others go on without them. */
function usableSettings(env: Environment): JsonObject {
  try {
    const settings = readSettings(stateFolderPath(env));
    agentSettings(settings);
    return settings;
  } catch {
    return {};
  }
}

export function checkDefaultAgent(env: Environment): Finding {
  const { runner, model, problems } = describeAgent(PLAIN_NODE, env, {}, usableSettings(env));
  if (problems.length > 0) return warning('An agent node that names no model cannot run', problems.join(' '));
  return ok(`A node that names no model uses the ${runner} runner${model ? `, with ${model}` : ''}`);
}

export async function checkClaude(env: Environment): Promise<Finding> {
  const program = findOnPath('claude', env);
  if (!program) return ok('Not installed; only the claude runner needs it');
  const version = await versionOf(program, env);
  if (version) return ok(`${version}, at ${program}. Its login is not checked`);
  return warning(`${program} does not run`, 'Install it again: npm install --global @anthropic-ai/claude-code');
}

export function checkRunners(env: Environment): Finding {
  const settings = usableSettings(env);
  const runners = Object.keys(agentSettings(settings).runners).map((runner) => ({
    runner,
    program: describeAgent(PLAIN_NODE, env, { runner }, settings).program,
    isWanted: isObject(settings.runners) && Object.hasOwn(settings.runners, runner),
  }));
  const missing = runners.filter(({ program, isWanted }) => isWanted && !program).map(({ runner }) => runner);
  if (missing.length > 0) {
    const fix = 'Install the program, or correct its "command" under "runners" in settings.yaml.';
    return warning(`No program was found for ${missing.join(', ')}`, fix);
  }
  return ok(runners.flatMap(({ runner, program }) => (program ? `${runner} (${program})` : [])).join(', ') || 'None');
}

export function checkKeys(env: Environment): Finding {
  const names = keysSetIn(env);
  return ok(names.length > 0 ? `${names.join(', ')} (set, but not tried)` : 'None is set');
}
