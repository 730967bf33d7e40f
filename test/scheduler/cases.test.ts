import { call, literal, ref } from '../../src/pipe/expression.ts';
import { acceptAnswer, cancelRun, matchAnswer } from '../../src/workflows/scheduler/index.ts';
import { FAILED, graph, machine, pipeOf, simulate, step } from './simulate.ts';

const said = (id, verdict) => call('eq', ref('nodes', id, 'verdict'), literal(verdict));
const group = (id, block, fields = {}) => ({ id, work: { kind: 'group', block }, ...fields });
const approval = (id, fields = {}) => ({ id, work: { kind: 'approval', message: literal('') }, ...fields });

describe('a cursor', () => {
  const pipe = pipeOf(
    machine([
      step('do', {
        cursor: { items: literal([]), done: { goto: 'ship' } },
        maxVisits: 3,
        routes: [{ to: { goto: 'check' } }],
      }),
      step('check', { routes: [{ when: said('check', 'bad'), to: { goto: 'do' } }, { to: 'advance' }] }),
      step('ship', { routes: [{ when: said('ship', 'bad'), to: { goto: 'do' } }, { to: 'end' }] }),
    ]),
  );
  const walk = (count, bad) => {
    const act = (address) => ({ verdict: bad.includes(address) ? 'bad' : 'good' });
    const { requests, report } = simulate(pipe, { evaluate: () => ({ number: count }), act });
    return { report, visits: [...requests].map(([address, { bindings }]) => `${address}:${bindings.item?.index}`) };
  };

  test('repeats an item when a route comes back, and the last one after the walk has ended', () => {
    expect(walk(2, ['check', 'ship']).visits.join(' ')).toBe(
      'do:0 check:0 do#2:0 check#2:0 do#3:1 check#3:1 ship:1 do#4:1 check#4:1 ship#2:1',
    );
  });

  test('over nothing goes straight to its exit', () => {
    expect(walk(0, []).visits).toEqual(['ship:undefined']);
  });

  test('caps the visits for each item, not for the whole walk', () => {
    expect(walk(10, []).report.status).toBe('completed');
    expect(walk(2, ['check', 'check#2', 'check#3']).report.error).toMatch(/"do" reached its limit of 3 visits/);
  });
});

test('a layered graph that drains finishes the layer of a failure, even what was only queued', () => {
  const nodes = [step('a'), step('b'), step('c', { dependsOn: ['b'] })];
  const pipe = pipeOf(graph(nodes, { layered: true, failFast: 'drain' }), { maxParallel: 1 });
  const { statuses } = simulate(pipe, { act: (address) => (address === 'a' ? FAILED : {}) });
  expect(statuses).toEqual({ a: 'failed', b: 'completed', c: 'skipped' });
});

test('a route with a limit fails the machine once it is taken too often in a row', () => {
  const { steps, report } = simulate(pipeOf(machine([step('a', { routes: [{ to: { goto: 'a' }, limit: 2 }] })])));
  expect(steps).toEqual(['a', 'a#2', 'a#3']);
  expect(report.nodes.a).toMatchObject({ status: 'failed', errorKind: 'route' });
});

test("a route's actions run before the move, and their failure is only a warning", () => {
  const routes = [{ to: { goto: 'b' }, actions: [step('tell')] }];
  const pipe = pipeOf(machine([step('a', { routes }), step('b', { routes: [{ to: 'end' }] })]));
  const { steps, report } = simulate(pipe, { act: (address) => (address.includes('action') ? FAILED : {}) });
  expect(steps).toEqual(['a', 'a:action.1', 'b']);
  expect(report).toMatchObject({ status: 'completed', order: ['a', 'b'], warnings: ['"tell" failed: boom'] });
});

test('a container is retried as a whole, after its delay, and what is inside hears why', () => {
  const pipe = pipeOf(graph([group('g', graph([step('a')]), { retry: { attempts: 3, delayMs: 500 } })]));
  const { requests, report } = simulate(pipe, { act: (address) => (address === 'g/a' ? FAILED : {}) });
  expect([...requests.keys()]).toEqual(['g/a', 'g~2/a']);
  expect(requests.get('g~2/a').bindings.feedback).toBe('Node "a" failed: boom');
  expect(report.nodes.a.startedAt).toBeGreaterThan(500);
});

test('a step gets the first of the deadlines around it, counted from when each container started', () => {
  const inner = group('g', graph([step('a')]), { timeoutMs: 100, dependsOn: ['first'] });
  const { requests } = simulate(pipeOf(graph([step('first'), inner]), { budget: { timeMs: 5000 } }));
  expect(requests.get('first').deadline).toMatchObject({ at: 5000, failure: { kind: 'budget' } });
  expect(requests.get('g/a').deadline).toMatchObject({ at: 101, failure: { kind: 'timeout' } });
});

test('a for-each starts no item after a failure, unless it tolerates failures', () => {
  const run = (failedItem) =>
    simulate(pipeOf(graph([{ id: 'e', work: { kind: 'forEach', items: literal([]), body: step('e'), failedItem } }])), {
      evaluate: () => ({ number: 3 }),
      act: (address) => (address === 'e[1]' ? FAILED : {}),
    });
  expect(run(undefined)).toMatchObject({
    steps: ['e[0]', 'e[1]'],
    report: { error: 'Node "e" failed: Item 2 of 3: boom' },
  });
  expect(run(literal(null))).toMatchObject({ steps: ['e[0]', 'e[1]', 'e[2]'], report: { status: 'completed' } });
});

test('a condition costs no activity while history holds what it reads', () => {
  const pipe = pipeOf(graph([step('a'), step('b', { dependsOn: ['a'], when: ref('nodes', 'a', 'output', 'go') })]));
  const asked = [];
  const evaluate = ({ question }) => ({ holds: asked.push(question) > 0 });
  expect(simulate(pipe, { evaluate, act: () => ({ value: '{"go": false}' }) }).statuses.b).toBe('skipped');
  expect(asked).toEqual([]);
  expect(simulate(pipe, { evaluate, act: () => ({ preview: '{"go' }) }).statuses.b).toBe('completed');
  expect(asked).toEqual(['when']);
});

test('the state holds a bounded amount of output', () => {
  const nodes = Array.from({ length: 300 }, (_, at) => step(`n${at}`));
  const { report } = simulate(pipeOf(graph(nodes)), { act: () => ({ value: 'x'.repeat(4000) }) });
  expect(JSON.stringify(report).length).toBeLessThan(320_000);
  expect(report.nodes.n299).toMatchObject({ status: 'completed', truncated: true });
});

test('a failure spreads down a chain of 2,000 nodes', () => {
  const nodes = Array.from({ length: 2000 }, (_, at) => step(`n${at}`, { dependsOn: at ? [`n${at - 1}`] : [] }));
  expect(simulate(pipeOf(graph(nodes)), { act: () => FAILED }).statuses.n1999).toBe('blocked');
});

test('the hook that fits the ending runs, and none after a cancellation', () => {
  const pipe = pipeOf(graph([step('a')]), { hooks: { onComplete: [step('yes')], onError: [step('no')] } });
  expect(simulate(pipe).steps).toEqual(['a', ':on_complete.1']);
  expect(simulate(pipe, { act: () => FAILED }).steps).toEqual(['a', ':on_error.1']);
  const cancelled = simulate(pipe, { observe: ({ run }) => cancelRun(run, 'Stop.') });
  expect(cancelled).toMatchObject({
    steps: ['a'],
    stopped: ['a'],
    statuses: { a: 'cancelled' },
    report: { status: 'cancelled' },
  });
});

describe('an approval', () => {
  test('waits, takes the first answer, and refuses any other', () => {
    const refusals = [];
    const { report } = simulate(pipeOf(graph([approval('ok')])), {
      observe({ run, report: now }) {
        if (now().status !== 'waiting') return;
        refusals.push(matchAnswer(run, { node: 'other' }), matchAnswer(run, { decision: 'maybe' }));
        acceptAnswer(run, matchAnswer(run, {}), {});
        refusals.push(matchAnswer(run, { decision: 'reject' }));
      },
    });
    expect(report.status).toBe('completed');
    expect(refusals).toEqual([
      '"other" is not waiting for an approval. These are: ok.',
      '"ok" takes one of approve, reject, but got "maybe".',
      expect.stringContaining('Nothing in this run is waiting'),
    ]);
  });

  test('fails when its deadline passes', () => {
    const { report } = simulate(pipeOf(graph([approval('ok', { timeoutMs: 86_400_000 })])));
    expect(report.nodes.ok).toMatchObject({ errorKind: 'timeout', error: 'Node "ok" timed out after 24 h.' });
  });
});
