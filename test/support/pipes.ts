// Shorthand for tests that run a native pipe on a sandbox's engine.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { stringify } from 'yaml';
import { engineStatus } from '../../src/host/engine/index.ts';
import { createSandbox, type Sandbox } from './sandbox.ts';
import { eventually } from './wait.ts';

/** A shell line that notes in `ran` that it got here. */
export const mark = (word: string) => `echo ${word} >> ran`;
/** A shell line that waits until the test creates this file. */
export const waitFor = (file: string) => `until [ -e ${file} ]; do sleep 0.05; done`;

/** A project of its own that offers the pipe. Its runs get the pipe's name as their id, so give each a unique one. */
export async function offer(engine: Sandbox, definition, files = {}) {
  const box = await engine.newProject();
  const { name } = definition;
  const write = (changed) => box.write({ [`definitions/${name}.yaml`]: stringify({ ...definition, ...changed }) });
  write({});
  box.write(files);
  const ran = () => (box.exists('ran') ? box.read('ran').trim().split('\n') : []);
  const command =
    (verb: string) =>
    (args: string[] = [], options = {}) =>
      box.penstock([verb, name, '--json', ...args], options);
  const pid = (file: string) => eventually(() => Number(box.read(file)) || false, { timeoutMs: 60_000 });
  return Object.assign(box, {
    name,
    edit: write,
    ran,
    /** Waits until a step has written its pid to this file. */
    pid,
    reached: (word: string) => eventually(() => ran().includes(word), { timeoutMs: 60_000 }),
    run: (args: string[] = [], options = {}) => command('run')(['--id', name, ...args], options),
    async detach(args: string[] = [], options = {}) {
      const result = await command('run')(['--id', name, '--detach', ...args], options);
      if (result.code !== 0) throw new Error(result.stderr);
    },
    wait: command('wait'),
    retry: command('retry'),
    status: async () => (await command('status')()).json,
  });
}

/** One engine for all the tests of a file. */
export function sharedEngine(options = {}) {
  const engine = createSandbox(options);
  afterAll(async () => (await engine).dispose());
  return { engine, project: async (definition, files = {}) => offer(await engine, definition, files) };
}

export const statusesOf = (report) =>
  Object.fromEntries(Object.entries(report.nodes).map(([name, node]) => [name, node.status]));

/** Kills a part of the local engine, once there is one, and returns its pid. */
export async function killPart(box: Sandbox, part: 'worker' | 'server' | 'supervisor') {
  const pid = await eventually(async () => (await engineStatus(box.env)).pids[part] ?? false);
  process.kill(pid, 'SIGKILL');
  return pid;
}

export async function withClient(box: Sandbox, use: (client: Client) => unknown) {
  const connection = await Connection.connect({ address: box.address });
  try {
    return await use(new Client({ connection }));
  } finally {
    await connection.close();
  }
}

/** The history of each execution of a run, first to last. */
export function historiesOf(box: Sandbox, id: string) {
  return withClient(box, async ({ workflow }) => {
    const histories = [];
    for (let runId: string | undefined; runId !== ''; ) {
      histories.unshift(await workflow.getHandle(id, runId).fetchHistory());
      runId = histories[0].events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId ?? '';
    }
    return histories;
  });
}

/** All that a history holds, with its payloads as text. */
export const textOfHistory = (history) =>
  JSON.stringify(history, (key, value) =>
    key === 'data' && typeof value === 'string' ? Buffer.from(value, 'base64').toString() : value,
  );

export function folderOf(box: Sandbox, id: string) {
  const folders = readdirSync(join(box.home, 'runs')).map((key) => join(box.home, 'runs', key));
  return folders.findLast((folder) => {
    const record = readdirSync(folder).includes('run.json') && readFileSync(join(folder, 'run.json'), 'utf8');
    return record && JSON.parse(record).run === id;
  });
}
