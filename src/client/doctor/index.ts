// Looks this machine over. It starts no engine and asks no model.
import { accessSync, constants, existsSync, statfsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readNotifySettings } from '../../activities/work/delivery/settings.ts';
import { agentSettings } from '../../agents/settings.ts';
import { nearestExisting } from '../../host/paths.ts';
import { findOnPath } from '../../host/programs.ts';
import { encodingWarning } from '../../host/saved-text.ts';
import { readSettings } from '../../host/settings.ts';
import { type Environment, openStateFolder, settingsFile, stateFolderPath } from '../../host/state-folder.ts';
import { messageOf } from '../../pipe/failure.ts';
import { formatBytes } from '../../pipe/limits.ts';
import { checkClaude, checkDefaultAgent, checkKeys, checkRunners } from './agents.ts';
import { error, type Finding, ok, warning } from './finding.ts';
import { checkServer, checkTemporalBinary } from './temporal.ts';
import { versionOf } from './version.ts';

const OLDEST_NODE = '20.3';
const LITTLE_ROOM = 500 * 1024 * 1024;

const CHECKS: Record<string, (env: Environment) => Finding | Promise<Finding>> = {
  node: () => checkNode(process.versions.node),
  bash: (env) => checkProgram('bash', env, error, 'Shell nodes need it.'),
  git: (env) => checkProgram('git', env, warning, 'Pipes that work in a worktree need it.'),
  state: checkStateFolder,
  settings: checkSettings,
  temporal: checkTemporalBinary,
  server: checkServer,
  claude: checkClaude,
  runners: checkRunners,
  keys: checkKeys,
  agent: checkDefaultAgent,
};

export function examine(env: Environment): Promise<(Finding & { name: string })[]> {
  return Promise.all(
    Object.entries(CHECKS).map(async ([name, check]) => {
      try {
        return { name, ...(await check(env)) };
      } catch (refusal) {
        // These are the refusals that a run would meet, and each names its own fix.
        return { name, ...error('Cannot be used', messageOf(refusal)) };
      }
    }),
  );
}

export function checkNode(version: string): Finding {
  const isTooOld = version.localeCompare(OLDEST_NODE, 'en', { numeric: true }) < 0;
  return isTooOld ? error(`${version} is too old`, `Install Node ${OLDEST_NODE} or newer.`) : ok(version);
}

async function checkProgram(name: string, env: Environment, fault: typeof error, why: string): Promise<Finding> {
  const program = findOnPath(name, env);
  const version = program && (await versionOf(program, env));
  if (version) return ok(`${version}, at ${program}`);
  return fault(
    program ? `${program} does not run` : 'Not on PATH',
    `Install ${name} with your package manager. ${why}`,
  );
}

function checkStateFolder(env: Environment): Finding {
  const path = stateFolderPath(env);
  const nearest = nearestExisting(path);
  const elsewhere = 'set PENSTOCK_HOME to another folder.';
  if (!statSync(nearest).isDirectory()) return error(`${nearest} is not a folder`, `Move it away, or ${elsewhere}`);
  try {
    accessSync(nearest, constants.W_OK | constants.X_OK);
  } catch {
    return error(`${nearest} cannot be written to`, `Change its owner or permissions, or ${elsewhere}`);
  }
  if (existsSync(join(path, 'penstock.json'))) openStateFolder(path);
  const { bavail, bsize } = statfsSync(nearest);
  if (bavail * bsize < LITTLE_ROOM) {
    return warning(`${path} has only ${formatBytes(bavail * bsize)} free`, `Run \`penstock prune\`, or ${elsewhere}`);
  }
  return ok(nearest === path ? path : `${path} will be made on first use`);
}

function checkSettings(env: Environment): Finding {
  const state = stateFolderPath(env);
  if (!existsSync(settingsFile(state))) return ok('No settings.yaml, so the defaults hold');
  agentSettings(readSettings(state));
  readNotifySettings(state);
  const guess = encodingWarning(settingsFile(state));
  return guess ? warning(guess, 'Save it as UTF-8.') : ok(settingsFile(state));
}
