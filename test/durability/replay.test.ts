// Open runs must survive an upgrade, so the interpreter has to replay what earlier releases recorded.
// A recording is never replaced: guard a change with `patched()`. `npm run record-histories` adds the missing ones.
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import proto from '@temporalio/proto';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { builtFile } from '../../src/host/programs.ts';
import { SCENARIOS } from '../histories/scenarios.ts';

const FOLDER = fileURLToPath(new URL('../histories/', import.meta.url));
const recordings = readdirSync(FOLDER)
  .filter((name) => name.endsWith('.pb.gz'))
  .map((name) => ({
    workflowId: name.split('.')[0],
    history: proto.temporal.api.history.v1.History.decode(gunzipSync(readFileSync(FOLDER + name))),
  }));
const bundle = readFileSync(builtFile('workflow-bundle.js'), 'utf8');

Runtime.install({ logger: new DefaultLogger('ERROR'), telemetryOptions: { logging: { filter: 'ERROR' } } });

async function failuresOf(code) {
  const failures = [];
  for await (const { workflowId, error } of Worker.runReplayHistories({ workflowBundle: { code } }, recordings)) {
    if (error) failures.push(`${workflowId}: ${error.message}`);
  }
  return failures;
}

test('every scenario has a recording', () => {
  expect([...new Set(recordings.map(({ workflowId }) => workflowId))].sort()).toEqual(Object.keys(SCENARIOS).sort());
});

test('the recordings replay', async () => {
  expect(await failuresOf(bundle)).toEqual([]);
});

test('an interpreter that starts other activities does not', async () => {
  expect(bundle).toContain('.runNode(');
  expect((await failuresOf(bundle.replaceAll('.runNode(', '.runOther('))).join('\n')).toMatch(/nondeterminism/i);
});
