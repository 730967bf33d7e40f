// Starting the supervisor's two children: the Temporal dev server and the worker.
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { flush, writeDurably } from '../files.ts';
import { builtFile, FRUGAL_HEAP } from '../programs.ts';
import { TEMPORAL_VERSION } from './binary.ts';
import { engineFolder, type Launch } from './folder.ts';
import { logSize, logTail, withLog } from './logs.ts';
import { engineEndpoints, LOOPBACK, uiPort } from './ports.ts';
import { type KnownProcess, know } from './processes.ts';

export interface Exit {
  /** Whether something else ended it, as opposed to a fault of its own. */
  killed: boolean;
  description: string;
  /** Where its log is, and how that ends. */
  log?: string;
}

export interface Started {
  process: KnownProcess | undefined;
  ready: Promise<unknown>;
  exited: Promise<Exit>;
}

const RETENTION = `${30 * 24}h`;
const NAMESPACE_REFRESH_MS = 200;
const NO_NEWS = '--ui-disable-news-fetch';

const run = promisify(execFile);

function watch(child: ChildProcess, name: string, log: string): Omit<Started, 'ready'> {
  const since = logSize(log);
  const exited = new Promise<Exit>((resolve) => {
    child.on('error', (error) => resolve({ killed: false, description: `${name} did not start: ${error.message}` }));
    child.once('exit', (code, signal) =>
      resolve({
        killed: signal === 'SIGKILL' || signal === 'SIGTERM',
        description: `${name} ended with ${signal ?? `status ${code}`}.`,
        log: logTail(log, since),
      }),
    );
  });
  return { process: know(child.pid), exited };
}

export function startWorker({ state, port }: Launch): Started {
  const log = engineFolder(state).logs.worker;
  const env = { ...process.env, PENSTOCK_HOME: state, TEMPORAL_ADDRESS: engineEndpoints(port).address };
  const child = withLog(log, (output) =>
    spawn(process.execPath, [...FRUGAL_HEAP, builtFile('worker/local-worker.js')], {
      env,
      stdio: ['ignore', output, output, 'ipc'],
    }),
  );
  const ready = new Promise((resolve) => child.on('message', (message) => message === 'ready' && resolve(true)));
  return { ...watch(child, 'The worker', log), ready };
}

/** The flags that this release of Temporal takes and older ones refuse. */
export async function optionalServerFlags(temporal: string): Promise<string[]> {
  // Asking takes a sixth of a second, and the release that Penstock fetched is known.
  if (basename(dirname(temporal)) === `temporal-${TEMPORAL_VERSION}`) return [NO_NEWS];
  const help = await run(temporal, ['server', 'start-dev', '--help'], { timeout: 30_000 }).catch(() => undefined);
  return help?.stdout.includes(NO_NEWS) ? [NO_NEWS] : [];
}

/** The server starts only once `note` has recorded it, so that no crash leaves a server that nobody can prove ours. */
export async function startServer(
  launch: Launch,
  flags: string[],
  note: (server: KnownProcess | undefined) => void,
): Promise<Started> {
  const { logs } = engineFolder(launch.state);
  const isNew = await beginDatabase(launch);
  const command = [launch.temporal, ...serverArguments(launch, isNew), ...flags];
  const child = withLog(logs.server, (output) =>
    spawn('/bin/sh', ['-c', 'umask 077; read -r go && exec "$@"', 'sh', ...command], {
      stdio: ['pipe', 'pipe', output],
    }),
  );
  const watched = watch(child, `The Temporal server (${launch.temporal})`, logs.server);
  note(watched.process);
  child.stdin?.on('error', () => {}).end('\n');
  // It writes to stdout only when it is listening, which a connection to the port could not prove of this process.
  const listening = new Promise((resolve) => child.stdout?.on('data', resolve));
  return { ...watched, ready: isNew ? listening.then(() => finishDatabase(launch)) : listening };
}

function serverArguments({ state, port }: Launch, isNew: boolean): string[] {
  const settings = [
    'history.transferProcessorMaxPollRPS=1000',
    // By default a timer may fire a second late, and so would every retry after a crash.
    'history.timerProcessorMaxTimeShift="100ms"',
    'frontend.enableServerVersionCheck=false',
    ...(isNew ? [`system.namespaceCacheRefreshInterval="${NAMESPACE_REFRESH_MS}ms"`] : []),
  ];
  return [
    ...['server', 'start-dev', '--ip', LOOPBACK, '--port', String(port), '--ui-port', String(uiPort(port))],
    ...['--db-filename', engineFolder(state).database],
    ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=FULL'],
    ...settings.flatMap((setting) => ['--dynamic-config-value', setting]),
  ];
}

/** Temporal writes its schema only into a file that did not exist, so one whose creation was cut off has to go. */
async function beginDatabase({ state }: Launch): Promise<boolean> {
  const { path, database, unfinished } = engineFolder(state);
  if (existsSync(database) && !existsSync(unfinished)) return false;
  await writeDurably(unfinished, '');
  await flush(path);
  for (const suffix of ['', '-wal', '-shm', '-journal']) rmSync(database + suffix, { force: true });
  return true;
}

async function finishDatabase({ state, port, temporal }: Launch): Promise<void> {
  const { path, unfinished } = engineFolder(state);
  const where = ['--address', engineEndpoints(port).address, '--namespace', 'default'];
  await run(temporal, ['operator', 'namespace', 'update', ...where, '--retention', RETENTION], { timeout: 60_000 });
  // A run's deletion is scheduled as it closes, from the server's cached copy of the namespace.
  await sleep(NAMESPACE_REFRESH_MS);
  rmSync(unfinished, { force: true });
  await flush(path);
}
