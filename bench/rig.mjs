// A throwaway machine for the benchmark: Penstock's local engine, and the baseline's worker on the same server.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { findTemporalBinary } from '../dist/host/engine/binary.js';
import { engineStatus } from '../dist/host/engine/index.js';
import { inRoot } from '../scripts/project.mjs';

const PORT = process.env.BENCH_PORT ?? '31233';
const root = mkdtempSync(join(tmpdir(), 'penstock-bench-'));

export const project = join(root, 'project');
export const address = `127.0.0.1:${PORT}`;
export const env = {
  PATH: `${dirname(process.execPath)}:/usr/bin:/bin`,
  HOME: root,
  PENSTOCK_HOME: join(root, 'state'),
  PENSTOCK_PORT: PORT,
  PENSTOCK_TEMPORAL_BIN: findTemporalBinary(process.env),
};

export const node = (...args) => promisify(execFile)(process.execPath, args, { cwd: project, env, maxBuffer: 2 ** 28 });
export const penstock = (...args) => node(inRoot('dist/cli/main.js'), ...args);
export const baseline = (...args) => node(inRoot('bench/baseline/client.cjs'), address, JSON.stringify(args));
export const pids = async () => (await engineStatus(env)).pids;
export const megabytesOf = (pid) => Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)], { env })) / 1024;

/** Writes a pipe as people do, a few lines to a node, and returns its file's name. */
export function define(name, nodes, settings = {}) {
  const fields = (map, indent) =>
    Object.entries(map)
      .map(([key, value]) => `${key}: ${JSON.stringify(value)}`)
      .join(`\n${indent}`);
  const list = nodes.map((each) => `  - ${fields(each, '    ')}`).join('\n');
  writeFileSync(join(project, `${name}.yaml`), `${fields({ name, ...settings }, '')}\nnodes:\n${list}\n`);
  return `${name}.yaml`;
}

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export async function until(check) {
  const deadline = Date.now() + 120_000;
  while (!(await check())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${check}`);
    await sleep(10);
  }
}

let baselineWorker;
export const baselinePid = () => baselineWorker.pid;

export async function setUp() {
  mkdirSync(project);
  const workflowsPath = inRoot('bench/baseline/workflows.js');
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
  writeFileSync(join(root, 'baseline.js'), code);
  await penstock('engine', 'up');
  const args = [inRoot('bench/baseline/worker.cjs'), address, join(root, 'baseline.js')];
  baselineWorker = spawn(process.execPath, args, { cwd: project, env, stdio: 'ignore' });
  await baseline([['true']]);
}

export async function tearDown() {
  baselineWorker?.kill('SIGKILL');
  await penstock('engine', 'down');
  rmSync(root, { recursive: true, force: true });
}
