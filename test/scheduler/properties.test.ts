// The scheduler against reference models that are too slow and simple to be wrong.
import fc from 'fast-check';
import { call, literal, ref } from '../../src/pipe/expression.ts';
import { layersOf } from '../../src/pipe/graph.ts';
import { TRIGGER_RULES } from '../../src/pipe/model.ts';
import { placeNodes } from '../../src/pipe/walk.ts';
import { FAILED, graph, machine, pipeOf, simulate, step } from './simulate.ts';

const SETTINGS = { seed: 20_261_220, numRuns: 300 };

const specs = fc
  .array(
    fc.record({
      needs: fc.array(fc.nat(), { maxLength: 3 }),
      rule: fc.constantFrom(...TRIGGER_RULES),
      does: fc.constantFrom('pass', 'pass', 'pass', 'fail', 'skip'),
      onFailure: fc.constantFrom(undefined, undefined, 'ignore', 'defer'),
      position: fc.nat(),
    }),
    { minLength: 1, maxLength: 12 },
  )
  .map((list) =>
    list
      .map((spec, at) => ({ ...spec, id: `n${at}`, needs: at === 0 ? [] : spec.needs.map((need) => `n${need % at}`) }))
      .sort((a, b) => a.position - b.position),
  );

const toNode = ({ id, needs, rule, does, onFailure }) =>
  step(id, { dependsOn: needs, triggerRule: rule, onFailure, when: does === 'skip' ? literal(false) : undefined });

/** Finishes activities in any order, and continues-as-new at any moment. */
const disorder = fc.infiniteStream(fc.nat(), { noHistory: true }).map((numbers) => ({
  choose: (count) => numbers.next().value % count,
  handOver: () => numbers.next().value % 4 === 1,
}));

const actFor = (list) => (address) => (list.find(({ id }) => id === address).does === 'fail' ? FAILED : {});

function expectedStatus(list, id, skipsPass) {
  const spec = list.find((other) => other.id === id);
  const seen = spec.needs.map((need) => {
    const status = expectedStatus(list, need, skipsPass);
    if (status === 'failed' && list.find((other) => other.id === need).onFailure) return 'completed';
    return status === 'skipped' && skipsPass ? 'completed' : status;
  });
  const [good, bad] = [seen.includes('completed'), seen.includes('failed') || seen.includes('blocked')];
  const runs =
    seen.length === 0 ||
    spec.rule === 'all_done' ||
    (spec.rule === 'all_success' && !bad && !seen.includes('skipped')) ||
    (spec.rule === 'one_success' && good) ||
    (spec.rule === 'none_failed_min_one_success' && good && !bad);
  if (!runs) return bad ? 'blocked' : 'skipped';
  return { pass: 'completed', fail: 'failed', skip: 'skipped' }[spec.does];
}

const depthOf = (list, id) =>
  Math.max(-1, ...list.find((spec) => spec.id === id).needs.map((need) => depthOf(list, need))) + 1;
const isSettled = ({ status }) => status !== 'pending' && status !== 'running';

test('a graph ends as the reference model says, and never waits or hurries', () => {
  fc.assert(
    fc.property(
      specs,
      fc.integer({ min: 1, max: 5 }),
      fc.boolean(),
      disorder,
      (list, maxParallel, skipsPass, chaos) => {
        const expected = Object.fromEntries(list.map(({ id }) => [id, expectedStatus(list, id, skipsPass)]));
        const { statuses, report } = simulate(pipeOf(graph(list.map(toNode), { skipsPass }), { maxParallel }), {
          ...chaos,
          act: actFor(list),
          observe({ inFlight, report: now }) {
            const { nodes } = now();
            const ready = list.filter(
              ({ id, needs }) => !isSettled(nodes[id]) && needs.every((need) => isSettled(nodes[need])),
            );
            expect(inFlight).toHaveLength(Math.min(maxParallel, ready.length));
            expect(ready.map(({ id }) => id)).toEqual(expect.arrayContaining(inFlight.map(({ frame }) => frame)));
          },
        });
        expect(statuses).toEqual(expected);
        const ran = list.map(({ id }) => id).filter((id) => ['completed', 'failed'].includes(expected[id]));
        expect(report.order.toSorted()).toEqual(ran.toSorted());
        const fails = list.some(({ id, onFailure }) => expected[id] === 'failed' && onFailure !== 'ignore');
        expect(report.status).toBe(fails ? 'failed' : 'completed');
      },
    ),
    SETTINGS,
  );
});

test('with a limit of one, nodes run in rounds and each round in file order', () => {
  fc.assert(
    fc.property(specs, (list) => {
      const nodes = list.map(({ id, needs }) => step(id, { dependsOn: needs }));
      const expected = list.map(({ id }) => id).sort((a, b) => depthOf(list, a) - depthOf(list, b));
      expect(simulate(pipeOf(graph(nodes), { maxParallel: 1 })).report.order).toEqual(expected);
    }),
    SETTINGS,
  );
});

test('in a layered graph nothing starts before every earlier layer has settled', () => {
  fc.assert(
    fc.property(specs, disorder, (list, chaos) => {
      const { statuses } = simulate(pipeOf(graph(list.map(toNode), { layered: true })), {
        ...chaos,
        act: actFor(list),
        observe({ inFlight, report }) {
          const open = list.filter(({ id }) => !isSettled(report().nodes[id])).map(({ id }) => depthOf(list, id));
          for (const { frame } of inFlight) expect(depthOf(list, frame)).toBe(Math.min(...open));
        },
      });
      expect(statuses).toEqual(Object.fromEntries(list.map(({ id }) => [id, expectedStatus(list, id, false)])));
    }),
    SETTINGS,
  );
});

test('a graph that fails fast starts nothing after a failure, and settles every node', () => {
  const modes = fc.constantFrom('drain', 'abort');
  fc.assert(
    fc.property(
      specs,
      modes,
      fc.integer({ min: 1, max: 4 }),
      fc.boolean(),
      disorder,
      (list, failFast, maxParallel, layered, chaos) => {
        let atFailure;
        let latest;
        const { report, stopped, statuses } = simulate(
          pipeOf(graph(list.map(toNode), { failFast, layered }), { maxParallel }),
          {
            ...chaos,
            observe: (now) => {
              latest = { order: now.report().order, running: now.inFlight.map(({ frame }) => frame) };
            },
            act(address) {
              const { does, onFailure } = list.find(({ id }) => id === address);
              if (does === 'fail' && !onFailure) atFailure ??= { ...latest, culprit: address };
              return actFor(list)(address);
            },
          },
        );
        expect(Object.values(report.nodes).every(isSettled)).toBe(true);
        if (!atFailure) return;
        const others = atFailure.running.filter((id) => id !== atFailure.culprit);
        expect(report.status).toBe('failed');
        const layers = layersOf(list.map(toNode));
        const mayStillStart = (id) =>
          layered && failFast === 'drain' && layers.get(id) === layers.get(atFailure.culprit);
        expect(report.order.slice(atFailure.order.length).filter((id) => !mayStillStart(id))).toEqual([]);
        expect(stopped.toSorted()).toEqual(failFast === 'abort' ? others.toSorted() : []);
        for (const id of stopped) expect(statuses[id]).toBe('failed');
      },
    ),
    SETTINGS,
  );
});

test('a state machine visits what a plain walk of its routes visits', () => {
  const routes = fc.array(fc.tuple(fc.nat(6), fc.nat(6)), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(routes, fc.array(fc.boolean(), { minLength: 1 }), disorder, (table, coins, chaos) => {
      const target = (to) => (to < table.length ? { goto: `n${to}` } : 'end');
      const nodes = table.map(([yes, no], at) =>
        step(`n${at}`, {
          maxVisits: 4,
          routes: [
            { when: call('eq', ref('nodes', `n${at}`, 'verdict'), literal('yes')), to: target(yes) },
            { to: target(no) },
          ],
        }),
      );
      const walk = [];
      let at = 0;
      while (at < table.length && walk.filter((id) => id === `n${at}`).length < 4) {
        walk.push(`n${at}`);
        at = table[at][coins[(walk.length - 1) % coins.length] ? 0 : 1];
      }
      let calls = 0;
      const act = () => ({ verdict: coins[calls++ % coins.length] ? 'yes' : 'no' });
      const { report, steps } = simulate(pipeOf(machine(nodes)), { ...chaos, act });
      expect(report).toMatchObject({ order: walk, status: at < table.length ? 'failed' : 'completed' });
      expect(steps).toHaveLength(walk.length);
    }),
    SETTINGS,
  );
});

test('nested containers run every step once, each at an address of its own', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.constant({ kind: 'step' }),
      fc.record({ kind: fc.constantFrom('loop', 'forEach'), times: fc.integer({ min: 1, max: 3 }), body: tie('tree') }),
      fc.record({
        kind: fc.constantFrom('group', 'call'),
        members: fc.array(tie('tree'), { minLength: 1, maxLength: 3 }),
      }),
    ),
  }));
  const count = ({ kind, times, body, members }) =>
    kind === 'step' ? 1 : body ? times * count(body) : members.reduce((sum, member) => sum + count(member), 0);

  fc.assert(
    fc.property(tree, fc.integer({ min: 1, max: 4 }), disorder, (shape, maxParallel, chaos) => {
      let made = 0;
      const timesOf = new Map();
      function build(
        { kind, times, body, members },
        id = `${['a/b', 'a#2', 'a@1', '__proto__'][made % 4]}${made++ || ''}`,
      ) {
        if (kind === 'step') return step(id);
        if (kind === 'loop') return { id, work: { kind, body: build(body, id), maxIterations: times, until: {} } };
        if (kind === 'forEach')
          return { id, work: { kind, body: build(body, id), items: literal(times), parallel: 2 } };
        const block = graph(members.map((member) => build(member)));
        return { id, work: kind === 'group' ? { kind, block } : { kind, pipe: pipeOf(block), inputs: literal({}) } };
      }
      const pipe = pipeOf(graph([build(shape)]), { maxParallel });
      for (const { index, node } of placeNodes(pipe)) timesOf.set(index, node.work.items?.literal);
      const { steps, report } = simulate(pipe, {
        ...chaos,
        evaluate: ({ node }) => ({ number: timesOf.get(node) }),
        act: (_, { bindings }, { parent }) => ({
          endsLoop: bindings.loop?.iteration === parent?.node.work.maxIterations,
        }),
        observe: ({ inFlight }) => expect(inFlight.length).toBeLessThanOrEqual(maxParallel),
      });
      expect(report.status).toBe('completed');
      expect(steps).toHaveLength(count(shape));
    }),
    SETTINGS,
  );
});

test('after a retry, a result may be kept only if nothing that it follows from is newer', () => {
  fc.assert(
    fc.property(specs, disorder, (list, chaos) => {
      const edited = list.filter(({ does }) => does === 'fail').map(({ id }) => id);
      const isStale = (id) => edited.includes(id) || list.find((spec) => spec.id === id).needs.some(isStale);
      const { report } = simulate(pipeOf(graph(list.map(({ id, needs }) => step(id, { dependsOn: needs })))), {
        ...chaos,
        generation: 2,
        changedIn: Object.fromEntries(edited.map((id) => [id, 2])),
        act: (_, { since }) => ({ generation: since <= 1 ? 1 : 2 }),
      });
      for (const { id } of list) expect(report.nodes[id].kept ?? false).toBe(!isStale(id));
    }),
    SETTINGS,
  );
});
