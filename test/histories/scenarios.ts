// The runs whose histories are kept for replay. `act` disturbs one while it is open.
import { eventually } from '../support/wait.ts';

const ok = (id, fields = {}) => ({ id, bash: `echo ${id}`, ...fields });
const asked = (box) => eventually(async () => (await box.status()).status === 'waiting');

export const SCENARIOS = {
  graph: {
    nodes: [
      ok('a'),
      { id: 'large', bash: 'seq 5000' },
      ok('in-history', { when: "nodes.a.output == 'a'", gate: { bash: 'true' } }),
      ok('on-disk', { when: "nodes.large.output == 'no'" }),
      { id: 'bad', bash: 'exit 1', retry: 2, continue_on_error: true },
      ok('join', { depends_on: ['on-disk', 'bad', 'in-history'], trigger_rule: 'all_done' }),
    ],
    outputs: { joined: '${{ nodes.join.output }}' },
    hooks: { on_complete: [{ bash: 'true' }, { notify: 'agent:someone' }, { webhook: '${{ env.UNSET }}' }] },
  },
  'agent-and-loops': {
    nodes: [
      { id: 'ask', prompt: 'Hello.' },
      { id: 'loop', loop: { prompt: 'Again.', until: 'DONE', max_iterations: 3 } },
      { id: 'each', for_each: [1, 2, 3], max_parallel: 2, nodes: [ok('one'), ok('two', { depends_on: ['one'] })] },
    ],
    replies: { '*': ['not yet', 'DONE'] },
  },
  machine: {
    nodes: [
      ok('head', { cursor: { over: [1, 2], done: 'sub' }, set: { seen: '${{ item }}' }, next: 'route' }),
      ok('route', { next: [{ when: 'vars.seen == 1', goto: 'advance', do: { bash: 'true' } }, { goto: 'advance' }] }),
      { id: 'sub', pipe: 'child' },
    ],
  },
  'failing-fast': {
    fail_fast: true,
    nodes: [
      { id: 'slow', bash: 'sleep 600' },
      { id: 'group', retry: { attempts: 2, delay: '100ms' }, nodes: [{ id: 'bad', bash: 'exit 1' }] },
    ],
    hooks: { on_error: { bash: 'true' } },
  },
  approvals: {
    nodes: [
      { id: 'updated', approval: { message: 'One?', deadline: '1d' } },
      { id: 'signalled', depends_on: ['updated'], approval: 'Two?' },
      { id: 'overdue', depends_on: ['signalled'], approval: { message: 'Three?', deadline: '100ms' } },
      { id: 'stop', depends_on: ['overdue'], trigger_rule: 'all_done', cancel: 'Enough.' },
    ],
    async act(box) {
      await asked(box);
      await box.penstock(['approve', box.name]);
      await asked(box);
      await box.temporal(['workflow', 'signal', '-w', box.name, '--name', 'approve']);
    },
  },
  cancelled: {
    nodes: [{ id: 'slow', bash: 'echo slow >> ran; sleep 600' }],
    act: (box) => box.reached('slow').then(() => box.penstock(['cancel', box.name])),
  },
  'started-by-name': { nodes: [ok('a')], outputs: { a: '${{ nodes.a.output }}' }, byName: true },
  refused: { inputs: { needed: { required: true } }, nodes: [ok('a')], byName: true },
  continued: {
    nodes: [
      { id: 'loop', loop: { bash: 'true', until: '${{ loop.iteration == 590 }}', max_iterations: 590 } },
      { id: 'release', depends_on: ['loop'], bash: 'touch go' },
      { id: 'beside', bash: 'until [ -e go ]; do sleep 1; done' },
    ],
  },
};
