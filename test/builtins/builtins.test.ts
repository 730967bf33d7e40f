import { randomUUID } from 'node:crypto';
import { appendFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { briefing, builtinTools, memoryContext } from '../../src/agents/builtins/index.ts';
import { writeJson } from '../../src/host/files.ts';
import { Board, readBoard } from '../../src/host/memory/board.ts';
import { projectLog } from '../../src/host/memory/log.ts';
import { listMemories } from '../../src/host/memory/memories.ts';
import { builtFile } from '../../src/host/programs.ts';
import { createSandbox } from '../support/index.ts';

let machine;
let box;
beforeAll(async () => {
  machine = await createSandbox();
});
beforeEach(async () => {
  box = await machine.newProject();
});
afterAll(() => machine.dispose());

function step(identity, run = randomUUID()) {
  const runFolder = join(box.home, 'runs', run);
  const context = { statePath: box.home, project: box.project, runFolder, run, identity, stepKey: randomUUID() };
  const tools = builtinTools(['control', 'memory', 'messages', 'board'], context);
  const call = async (name, input, callId = randomUUID()) => {
    const tool = tools.find((one) => one.name === name);
    return tool.run(tool.input.parse(input), { workspace: box.project, env: {}, callId });
  };
  return { context, call, brief: (vars = {}, prompt = '') => briefing(context, { vars, prompt }) };
}

describe('memory', () => {
  test('lasts across runs, ranks by relevance, and keeps personal memories personal', async () => {
    const { call } = step('ada');
    await call('remember', { title: 'Lunch', content: 'We talked about migrations and soup and weather.' });
    await call('remember', { title: 'Database migrations', content: 'Run them before a deployment.', shared: true });
    await call('remember', { title: 'Colours', content: '蓝色的按钮' });
    const titles = async (who, input) => (await step(who).call('recall', input)).match(/(?<=^### )\w+/gm);
    expect(await titles('ada', { query: 'databse migration' })).toEqual(['Database', 'Lunch']);
    expect(await titles('ada', { query: 'migration', scope: 'personal' })).toEqual(['Lunch']);
    expect(await titles('ada', { query: 'migration', budget: 30 })).toEqual(['Database']);
    expect(await titles('ada', { query: '按钮' })).toEqual(['Colours']);
    expect(await titles('bo', { query: 'migration' })).toEqual(['Database']);
    box = await machine.newProject();
    expect(await titles('ada', { query: 'migration' })).toBeNull();
  });

  test("is owner-only, holds none of the run's secrets, and survives a torn write", async () => {
    const { call, context } = step('ada');
    await writeJson(join(context.runFolder, 'pipe.json'), { secrets: ['TOKEN'], body: { nodes: [] } });
    await writeJson(join(context.runFolder, 'environment.json'), { TOKEN: 'hunter-two' });
    await call('remember', { title: 'Login', content: 'It is hunter-two' });
    const log = projectLog(context, 'memories');
    appendFileSync(log, '\n{"id":"later","kind":"from-a-later-release"}\n{"kind":"memory","id":"to');
    await call('remember', { title: 'After', content: 'the crash' });
    expect(listMemories(context).map(({ content }) => content)).toEqual(['It is ***', 'the crash']);
    expect([log, dirname(log)].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o700]);
  });

  test('a user fills a namespace, searches it and forgets from it', async () => {
    box.write({ 'notes.txt': Buffer.from('\ufeffPrefer små functions\r\nalways', 'utf16le') });
    const { json: added } = await box.penstock(['memory', 'add', 'style', '--file', 'notes.txt', '--json']);
    const { text, warnings } = await memoryContext(step('ada').context, ['style', 'other']);
    expect(text).toMatch(/^## Memory: style\n\n.*\nPrefer små functions\nalways$/);
    expect(warnings).toEqual([expect.stringContaining('"other" is empty')]);
    expect((await box.penstock(['memory', 'search', 'function'])).stdout).toContain(`${added.id}  style`);
    expect((await box.penstock(['memory', 'forget', added.id])).code).toBe(0);
    expect((await box.penstock(['memory', '--json'])).json).toEqual({ memories: [] });
    expect(await box.penstock(['memory', 'add', 'style'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('text or --file'),
    });
  });
});

describe('a briefing', () => {
  test('holds outputs, knowledge, memories and messages, and is the same after a restart', async () => {
    const run = randomUUID();
    const { call } = step('ada', run);
    expect(await step('bo', run).brief()).toBe('');
    await call('share_knowledge', { category: 'made-up', content: 'Tabs are out' });
    await call('remember', { title: 'Caching', content: 'The cache is cold on Mondays', shared: true });
    await call('remember', { title: 'Unrelated', content: 'Nothing of note', shared: true });
    await call('message_agent', { to: '@Bo', message: 'Mind the gap' });
    const reader = step('bo', run);
    const told = await reader.brief({ plan: 'Two steps' }, 'Speed up the cache');
    expect(told).toMatch(/### plan\nTwo steps.*Tabs are out.*cold on Mondays.*## New messages.*Mind the gap/s);
    expect(told).not.toContain('Unrelated');

    await call('message_agent', { to: 'bo', message: 'Later news' });
    expect(await reader.brief({ plan: 'Two steps' }, 'Speed up the cache')).toBe(told);
    expect(await step('bo', run).brief()).toMatch(/earlier in this run.*Mind the gap.*## New messages.*Later news/s);
    expect(await step('bo').brief()).toBe('');
  });

  test('is bounded, keeps short outputs whole, and leaves unread what did not fit', async () => {
    for (const letter of 'xy') await step('ada').call('message_agent', { to: 'bo', message: letter.repeat(8000) });
    const told = await step('bo').brief({ log: 'z'.repeat(1_000_000), verdict: 'fine' });
    expect(told.length).toBeLessThan(60_000);
    expect(told).toMatch(/more characters are left out\]\n\n### verdict\nfine.*x{8000}$/s);
    expect(await step('bo').brief()).toMatch(/y{8000}$/);
  });
});

describe('the board', () => {
  const ready = () => Array.from(readBoard(step('x').context).ready(), ({ id }) => id);

  test('hands out tasks as their dependencies and subtasks are done', async () => {
    const { call } = step('ada');
    const projectId = 'shop';
    expect(await call('create_task', { projectId, title: 'Schema', tags: ['db'], estimatedHours: 2 })).toMatch(/T1/);
    await call('create_task', { projectId, title: 'API' });
    await call('create_subtask', { projectId, parentTaskId: 'T2', title: 'Routes' });
    await call('create_task', { projectId, title: 'Fire', priority: 'P0' });
    await call('add_dependency', { projectId, taskId: 'T2', dependsOnTaskId: 'T1' });
    expect(await call('get_ready_tasks', { projectId })).toBe('Ready: 2\n\nT4: Fire (P0)\n\nT1: Schema (P2, 2 h, db)');
    expect(await call('get_ready_tasks', { projectId: 'other' })).toBe('No task is ready.');
    await expect(call('claim_task', { taskId: 'T3' })).rejects.toThrow('T3 waits for T1');
    await expect(call('add_dependency', { taskId: 'T1', dependsOnTaskId: 'T2' })).rejects.toThrow('(T1 -> T2 -> T1)');
    await expect(call('add_dependency', { taskId: 'T3', dependsOnTaskId: 'T2' })).rejects.toThrow('cycle');
    await expect(call('add_dependency', { taskId: 'T1', dependsOnTaskId: 'T9' })).rejects.toThrow('no task "T9"');

    await call('claim_task', { taskId: 'T4' });
    await expect(step('ada').call('claim_task', { taskId: 'T4' })).rejects.toThrow('claimed by ada');
    await call('transition_task', { taskId: 'T1', status: 'done', note: 'Merged' });
    expect(ready()).toEqual(['T3']);
    expect((await box.penstock(['board'])).stdout).toMatch(
      /T2 +shop +backlog +P2 +T3 +API\n└ T3.*\nT4.*in_progress +P0 +ada/,
    );
    expect((await box.penstock(['board', 't1'])).stdout).toContain('ada, on moving it to done: Merged');
    await call('transition_task', { taskId: 'T3', status: 'done' });
    await call('transition_task', { taskId: 'T4', status: 'ready' });
    expect(ready()).toEqual(['T4', 'T2']);
  });

  test('a call that is made again after a crash takes effect once', async () => {
    const { call } = step('ada');
    expect(await call('create_task', { title: 'A' }, 'call_0')).toBe(
      await call('create_task', { title: 'A' }, 'call_0'),
    );
    await call('create_task', { title: 'B' }, 'call_0');
    expect(ready()).toEqual(['T1', 'T2']);
  });

  test('whatever dependencies it accepts, every task can be finished', () => {
    const id = fc.integer({ min: 1, max: 8 }).map((number) => `T${number}`);
    const edit = fc.oneof(
      fc.record({ kind: fc.constant('create'), parent: fc.option(id, { nil: undefined, freq: 2 }) }),
      fc.record({ kind: fc.constant('depend'), task: id, on: id }),
    );
    const property = fc.property(fc.array(edit, { minLength: 40, maxLength: 80 }), (edits) => {
      const board = new Board();
      for (const one of edits) {
        try {
          board.apply({ ...one, details: { priority: 'P2' } });
        } catch (error) {
          expect(error.message).toMatch(/no task|cycle|subtask itself/);
        }
      }
      while (board.ready().length > 0) board.apply({ kind: 'transition', task: board.ready()[0].id, status: 'done' });
      expect(board.tasks().filter(({ status }) => status !== 'done')).toEqual([]);
    });
    fc.assert(property);
  });

  test('processes that race for the same tasks win each once', async () => {
    const ids = Array.from({ length: 40 }, (_, index) => `T${index + 1}`);
    for (const title of ids) await step('ada').call('create_task', { title });
    const script = `
      const { builtinTools } = await import(${JSON.stringify(builtFile('agents/builtins/index.js'))});
      const claim = builtinTools(['board'], JSON.parse(process.argv[1])).find(({ name }) => name === 'claim_task');
      console.error('ready');
      await process.stdin.toArray();
      const won = [];
      for (const taskId of ${JSON.stringify(ids)}) {
        await claim.run({ taskId }, { callId: taskId }).then(() => won.push(taskId), () => {});
      }
      console.log(JSON.stringify(won));`;
    const names = ['a', 'b', 'c', 'd'];
    const racers = names.map((name) =>
      box.start(process.execPath, ['--input-type=module', '-e', script, JSON.stringify(step(name).context)]),
    );
    await Promise.all(racers.map((racer) => new Promise((done) => racer.stderr.once('data', done))));
    for (const racer of racers) racer.stdin.end();
    const won = (await Promise.all(racers.map(({ done }) => done))).map(({ json }) => json);
    expect(won.flat().sort()).toEqual(ids.toSorted());
    const holders = Array.from(readBoard(step('x').context).tasks(), ({ claim }) => claim.by);
    expect(holders).toEqual(ids.map((id) => names[won.findIndex((list) => list.includes(id))]));
  });
});
