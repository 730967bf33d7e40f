import { temporalTarget } from '../../host/connection.ts';
import { cachedBinary, findTemporalBinary } from '../../host/engine/binary.ts';
import { engineStatus } from '../../host/engine/index.ts';
import { engineEndpoints, enginePort, portProblem } from '../../host/engine/ports.ts';
import type { Environment } from '../../host/state-folder.ts';
import { Session } from '../session.ts';
import { error, type Finding, ok, warning } from './finding.ts';
import { versionOf } from './version.ts';

export async function checkTemporalBinary(env: Environment): Promise<Finding> {
  if (env.TEMPORAL_ADDRESS || !temporalTarget(env).local) return ok('Not needed, as the settings name a server');
  const program = findTemporalBinary(env);
  if (!program) {
    const fix = `Nothing, if this machine is online: it goes to ${cachedBinary(env)}. Otherwise put "temporal" on PATH.`;
    return warning('Not here yet; the first run fetches it', fix);
  }
  const version = await versionOf(program, env);
  if (version) return ok(`${version}, at ${program}`);
  return error(`${program} does not run`, 'Remove it, or point PENSTOCK_TEMPORAL_BIN at a working Temporal CLI.');
}

/** Never starts the local engine. */
export async function checkServer(env: Environment): Promise<Finding> {
  if (!temporalTarget(env).local) return checkOwnServer(env);
  const port = enginePort(env);
  const wanted = engineEndpoints(port);
  const { running, address, ui, pids } = await engineStatus(env);
  if (running && address !== wanted.address) {
    const fix = `Set PENSTOCK_PORT=${address.split(':')[1]}, or run \`penstock engine down\`.`;
    return error(`The local engine is on ${address}, not ${wanted.address}`, fix);
  }
  if (running) return ok(`The local engine is running on ${address}, with its Web UI at ${ui}`);
  if (pids.server) return ok('The local engine was interrupted; the next command takes it over');
  const problem = await portProblem(port);
  return problem
    ? error('The local engine cannot open its ports', problem)
    : ok(`The local engine will start on ${address}; its ports are free`);
}

async function checkOwnServer(env: Environment): Promise<Finding> {
  const session = new Session({ env, project: '.', onNotice: () => {} });
  const { address, namespace } = session.target;
  try {
    const place = `${address}, namespace "${namespace}"`;
    if (await session.hasWorker(session.state.queue)) return ok(`${place}, with a worker on this state folder`);
    const fix = 'Run `penstock worker` here. Without one, pipes start only by name, on other machines.';
    return warning(`${place}, with no worker on this state folder`, fix);
  } finally {
    await session.close();
  }
}
