// What a sandbox needs of the machine: ports, a PATH with no agent on it, and a way to find what it left running.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { portProblem } from '../../src/host/engine/ports.ts';

const SYSTEM_FOLDERS = ['/usr/bin', '/bin', '/usr/sbin', '/sbin'];
const NEVER_ON_PATH = ['claude', 'codex', 'temporal'];

export function listenOn(port: number, server: Server = createServer()) {
  return new Promise<Server>((resolve, reject) =>
    server.once('error', reject).listen(port, '127.0.0.1', () => resolve(server)),
  );
}

/**
 * A free port with a free one 1000 higher, below the range that the system hands out. A listener 2000 higher keeps
 * other sandboxes off the pair while the engine is down.
 */
export async function reservePort() {
  for (let tries = 0; tries < 100; tries++) {
    const port = 12_000 + 3000 * randomInt(6) + randomInt(1000);
    const reservation = await listenOn(port + 2000).catch(() => undefined);
    if (reservation && !(await portProblem(port))) return { port, reservation: reservation.unref() };
    reservation?.close();
  }
  throw new Error('Found no free port.');
}

/** Node and the system's folders. A folder that holds an agent's CLI is replaced by links to its other programs. */
export function systemPath(scratch: string) {
  mkdirSync(join(scratch, 'node'), { recursive: true });
  symlinkSync(process.execPath, join(scratch, 'node', 'node'));
  const folders = SYSTEM_FOLDERS.map((folder, index) => {
    if (!NEVER_ON_PATH.some((name) => existsSync(join(folder, name)))) return folder;
    const mirror = join(scratch, String(index));
    mkdirSync(mirror);
    for (const name of readdirSync(folder).filter((one) => !NEVER_ON_PATH.includes(one))) {
      symlinkSync(join(folder, name), join(mirror, name));
    }
    return mirror;
  });
  return [join(scratch, 'node'), ...folders];
}

/** The processes that work inside `root` and also have their HOME there, which only a sandbox's own do. */
export function processesOf(root: string) {
  return workingFolders()
    .filter(({ folder }) => `${folder}/`.startsWith(`${root}/`))
    .map(({ pid }) => pid)
    .filter((pid) => environmentOf(pid).includes(`HOME=${root}/`));
}

const output = (program: string, args: string[]) =>
  spawnSync(program, args, { encoding: 'utf8', env: { PATH: SYSTEM_FOLDERS.join(':') } }).stdout ?? '';

function orEmpty(read: () => string) {
  try {
    return read();
  } catch {
    return '';
  }
}

function workingFolders() {
  if (process.platform !== 'linux') {
    const listed = output('/usr/sbin/lsof', ['-d', 'cwd', '-Fpn']).matchAll(/^p(\d+)\n(?:f.*\n)?n(.*)$/gm);
    return [...listed].map(([, pid, folder]) => ({ pid: Number(pid), folder }));
  }
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  return pids.map((pid) => ({ pid, folder: orEmpty(() => readlinkSync(`/proc/${pid}/cwd`)) }));
}

const environmentOf = (pid: number) =>
  process.platform === 'linux'
    ? orEmpty(() => readFileSync(`/proc/${pid}/environ`, 'utf8'))
    : output('/bin/ps', ['-Eww', '-o', 'command=', '-p', String(pid)]);
