import { spawn } from 'node:child_process';
import { homeOf } from '../paths.ts';
import { builtFile } from '../programs.ts';
import { Refusal } from '../refusal.ts';
import type { Environment } from '../state-folder.ts';
import { temporalBinary } from './binary.ts';
import { engineFolder, type Launch, readRecord } from './folder.ts';
import { logSize, logTail, withLog } from './logs.ts';

const DEFAULT_IDLE_MS = 15 * 60_000;
const SYSTEM_PATH = '/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin';

export interface Launched {
  /** Set once the process is gone, with a problem unless it only lost to another supervisor or was told to stop. */
  ended?: { problem?: string };
}

function idleMs(env: Environment): number {
  const given = env.PENSTOCK_IDLE_SECONDS;
  if (!given) return DEFAULT_IDLE_MS;
  if (Number.isFinite(Number(given)) && Number(given) >= 1) return Number(given) * 1000;
  throw new Refusal(`PENSTOCK_IDLE_SECONDS must be a number of at least 1, but is ${JSON.stringify(given)}.`);
}

export async function planLaunch(
  env: Environment,
  place: Pick<Launch, 'state' | 'port'>,
  onProgress?: (line: string) => void,
): Promise<Launch> {
  return { ...place, idleMs: idleMs(env), temporal: await temporalBinary(env, onProgress) };
}

/** Starts a supervisor in a session of its own, with none of the caller's environment but its home folder. */
export function launchSupervisor(launch: Launch, env: Environment): Launched {
  const folder = engineFolder(launch.state);
  const since = logSize(folder.logs.supervisor);
  const child = withLog(folder.logs.supervisor, (output) =>
    spawn(process.execPath, [builtFile('host/engine/supervisor-main.js'), JSON.stringify(launch)], {
      cwd: folder.path,
      // No profile of the user's may point the engine's own connections elsewhere.
      env: { PATH: SYSTEM_PATH, HOME: homeOf(env), TEMPORAL_CONFIG_FILE: '/dev/null' },
      stdio: ['ignore', output, output],
      detached: true,
    }),
  );
  const launched: Launched = {};
  child.once('error', (error) => {
    launched.ended = { problem: error.message };
  });
  child.once('exit', (code) => {
    const record = readRecord(folder);
    const reported = record?.supervisor?.pid === child.pid ? record?.problem : undefined;
    const crash = code
      ? `The supervisor ended with status ${code}. ${logTail(folder.logs.supervisor, since)}`
      : undefined;
    launched.ended = { problem: reported ?? crash };
  });
  child.unref();
  return launched;
}
