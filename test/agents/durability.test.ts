// Real kills, in the middle of a conversation. One kill serves every case that waits for it.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeWith, eventually, isAlive } from '../support/index.ts';
import { processesOf } from '../support/machine.ts';
import type { Turn } from '../support/model-server.ts';
import { NEVER, useRig, WAYS } from './rig.ts';

const prepare = useRig();
const RUNNERS = ['openai', 'claude'] as const;
const bash = (command: string): Turn => ({ calls: [['bash', { command }]] });
const SLOW = bash('echo two >> count; echo $$ > pid; until [ -e go ]; do sleep 0.1; done');

/** Starts a run, and returns once its second tool call is under way. */
async function halfway(name: keyof typeof WAYS) {
  const { path, ...way } = WAYS[name];
  const trial = await prepare({
    ...way,
    node: { allowed_tools: ['bash'] },
    script: [bash('echo one >> count'), SLOW, 'Done.'],
  });
  await trial.run('--detach');
  const pid = await eventually(() => Number(trial.box.read('pid')) || false, { timeoutMs: 90_000 });
  return { ...trial, pid };
}

type Halfway = Awaited<ReturnType<typeof halfway>>;

function expectWentOn({ requests, box }: Halfway) {
  expect(requests).toHaveLength(3);
  expect(requests[2].results.map(({ text }) => /Check (before|whether)|SIGTERM|Exit code/.test(text))).toEqual([
    false,
    true,
  ]);
  expect(box.read('count')).toBe('one\ntwo\n');
}

describeWith('claude')('on both runners', () => {
  test('after a reboot, an agent goes on from its last turn, or afresh if the conversation is lost', async () => {
    const thinking = await prepare({
      ...WAYS.anthropic,
      node: { allowed_tools: ['bash'] },
      script: [bash('echo one >> count'), { hold: NEVER }, 'Done.'],
    });
    const [api, claude, lostApi, lostClaude] = await Promise.all([...RUNNERS, ...RUNNERS].map(halfway));
    await thinking.run('--detach');
    await eventually(() => thinking.requests.length === 2);
    await api.box.killEverything();
    rmSync(join(lostApi.launches()[0], '../transcript.api.jsonl'));
    writeFileSync(join(lostClaude.launches()[0], '../transcript.claude.jsonl'), 'damaged');

    const trials = [api, claude, lostApi, lostClaude, thinking];
    const reports = await Promise.all(trials.map(async ({ id, penstock }) => (await penstock('wait', id)).json));
    for (const { nodes } of reports) expect(nodes.agent).toMatchObject({ status: 'completed', output: 'Done.' });
    for (const trial of [api, claude]) {
      expectWentOn(trial);
      expect(trial.requests[2].results[1].text + trial.requests[2].prompt).toContain('interrupted');
      expect(trial.spending()).toHaveLength(3);
    }
    for (const { requests } of [lostApi, lostClaude])
      expect(requests[2]).toMatchObject({ results: [], prompt: expect.stringContaining('Do the work.') });
    expect(reports.map(({ warnings }) => /conversation is lost/.test(warnings.join()))).toEqual([
      false,
      false,
      true,
      true,
      false,
    ]);
    expect(thinking.requests[2].body).toEqual(thinking.requests[1].body);
    expect(thinking.box.read('count')).toBe('one\n');
  }, 240_000);

  test('an agent outlives the worker, undisturbed', async () => {
    const trials = await Promise.all(RUNNERS.map(halfway));
    process.kill((await trials[0].penstock('engine', 'status')).json.pids.worker, 'SIGKILL');
    for (const { box } of trials) box.write({ go: '' });
    for (const { id, penstock, launches, requests, box } of trials) {
      expect((await penstock('wait', id)).json.status).toBe('completed');
      expect([launches().length, requests.length, box.read('count')]).toEqual([1, 3, 'one\ntwo\n']);
    }
  });

  test.concurrent.each(RUNNERS)(
    '%s: a cancelled agent leaves no process, and a retry goes on with it',
    async (name) => {
      const trial = await halfway(name);
      await trial.penstock('cancel', trial.id);
      await eventually(() => !isAlive(trial.pid));
      expect((await trial.penstock('retry', trial.id)).json.status).toBe('completed');
      expectWentOn(trial);
    },
  );

  test.concurrent('a retry starts afresh once the node is edited', async () => {
    const trial = await halfway('openai');
    await trial.penstock('cancel', trial.id);
    trial.writePipe({ prompt: 'Do other work.' });
    expect((await trial.penstock('retry', trial.id)).json.status).toBe('completed');
    expect(trial.requests[2]).toMatchObject({ prompt: 'Do other work.', results: [] });
  });

  test.concurrent("the agent's process, killed alone, is started again at no cost in attempts", async () => {
    const trial = await halfway('openai');
    const parent = Number((await trial.box.exec('ps', ['-o', 'ppid=', '-p', String(trial.pid)])).stdout);
    expect(processesOf(trial.box.root)).toContain(parent);
    process.kill(parent, 'SIGKILL');
    expect((await trial.penstock('wait', trial.id)).json.status).toBe('completed');
    expectWentOn(trial);
    expect([isAlive(trial.pid), readFileSync(join(trial.launches()[1], 'stdout'), 'utf8')]).toEqual([false, 'Done.\n']);
  });
});
