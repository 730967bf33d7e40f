// The background process that `ensureEngine` starts.
import { messageOf } from '../../pipe/failure.ts';
import { openStateFolder } from '../state-folder.ts';
import { engineFolder, HAND_OVER_SIGNAL, type Launch } from './folder.ts';
import { watchIdleness } from './idle.ts';
import { takeLease } from './lease.ts';
import { trimLog } from './logs.ts';
import { know } from './processes.ts';
import { log, Supervisor } from './supervisor.ts';

const CHECK_EVERY_MS = 1000;

const launch = JSON.parse(process.argv[2] ?? '') as Launch;
const folder = engineFolder(launch.state);
const self = know(process.pid);
if (!self)
  throw new Error('Cannot read the start time of this process, which the engine needs to tell processes apart.');
if (!takeLease(folder.leases, self)) process.exit(0);

const supervisor = new Supervisor(launch, self);
const isIdle = watchIdleness(openStateFolder(launch.state), launch.idleMs);

function keepHouse(): void {
  if (!supervisor.holdsLease()) void supervisor.stop('its state folder was removed');
  supervisor.stopIfIdle(isIdle);
  for (const path of Object.values(folder.logs)) trimLog(path);
}

process.stdout.on('error', () => {});
for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => supervisor.stop(`it got ${signal}`));
process.on(HAND_OVER_SIGNAL, () => supervisor.stop('a newer build takes over', { leaveServer: true }));
setInterval(
  () => {
    try {
      keepHouse();
    } catch (error) {
      log(messageOf(error));
    }
  },
  Math.min(CHECK_EVERY_MS, launch.idleMs / 4),
);

log(`Starting on port ${launch.port}, as process ${process.pid}.`);
await supervisor.run();
