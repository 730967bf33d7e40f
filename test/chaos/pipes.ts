// A pipe with every kind of node. Each process appends to `effects`, which is what the guarantees are checked against.
const effect = (label: string, then = 'true') =>
  `echo "start ${label} $PENSTOCK_STEP_KEY $PENSTOCK_PROCESS" >> effects; sleep 0.1; ${then}`;

const shell = (id: string, then?: string, fields = {}) => ({ id, bash: effect(id, then), ...fields });

const child = {
  name: 'child',
  inputs: { word: { type: 'string' } },
  nodes: [shell('inner', 'echo "${{ inputs.word }}!"')],
  outputs: { shout: '${{ nodes.inner.output }}' },
};

const agent = (id: string, runner: string, model: string) => ({
  id,
  runner,
  model,
  prompt: `Agent ${id}, go through \${{ nodes.list.output }}.`,
  allowed_tools: ['bash'],
});

/** `many` adds enough items for the run to continue-as-new. */
export function chaosFiles({ hookUrl, many }: { hookUrl: string; many: number }) {
  const work = [
    shell('list', `echo '["a", "b", "c"]'`),
    shell('flaky', '[ $PENSTOCK_ATTEMPT = 2 ]', { retry: { attempts: 2, delay: '100ms' } }),
    shell('gated', 'echo 5', { gate: { bash: effect('gate') }, checks: [{ bash: effect('check') }] }),
    shell('tolerated', 'false', { continue_on_error: true }),
    {
      id: 'each',
      for_each: '${{ nodes.list.output }}',
      max_parallel: 2,
      bash: effect('each-${{ item }}', 'echo ${{ item }}'),
    },
    {
      id: 'loop',
      depends_on: ['flaky', 'gated'],
      loop: {
        bash: effect('loop-${{ loop.iteration }}', 'echo "${{ loop.previous.output }}x"'),
        until_bash: effect('until-${{ loop.iteration }}', '[ ${{ output }} = xxx ]'),
        max_iterations: 5,
      },
    },
    { id: 'program', runtime: 'node', script: 'console.log(${{ nodes.list.output }})' },
    {
      id: 'rounds',
      loop: {
        nodes: [{ id: 'round', bash: effect('round-${{ loop.iteration }}') }],
        until: '${{ loop.iteration == 2 }}',
        max_iterations: 2,
      },
    },
    agent('by-api', 'api', 'openai/gpt-4o'),
    agent('by-claude', 'claude', 'sonnet'),
    { id: 'ask', approval: 'Go on with ${{ nodes.loop.output }}?' },
    {
      id: 'walk',
      depends_on: ['ask', 'each'],
      nodes: [
        { id: 'do', cursor: { over: [1, 2] }, bash: effect('do-${{ item }}'), next: 'judge' },
        {
          id: 'judge',
          bash: effect('judge-${{ item }}', '[ -n "${{ vars.judged }}" ] && echo pass || echo again'),
          set: { judged: 'yes' },
          next: { pass: 'advance', again: 'do' },
        },
      ],
    },
    { id: 'sub', depends_on: ['walk', 'by-claude'], pipe: 'child', with: { word: '${{ nodes.by-api.output }}' } },
    { id: 'tell', depends_on: ['sub'], notify: 'slack:#chaos', env: { SLACK_WEBHOOK_URL: `${hookUrl}/slack` } },
    { id: 'never', when: "nodes.sub.status == 'failed'", cancel: 'Not reached.' },
    {
      id: 'many',
      for_each: Array.from({ length: many }, (_, index) => index),
      max_parallel: 2,
      bash: 'echo "start many-${{ item }} $PENSTOCK_STEP_KEY $PENSTOCK_PROCESS" >> effects',
    },
  ];
  const pipe = {
    name: 'chaos',
    nodes: [
      ...work,
      {
        id: 'last',
        depends_on: work.map(({ id }) => id),
        trigger_rule: 'all_done',
        bash: effect('last', 'touch done'),
      },
      // Runs beside everything else, so that there is always progress to be seen.
      {
        id: 'tick',
        loop: {
          bash: 'echo ${{ loop.iteration }} >> ticks; sleep 0.1; [ ! -e done ] || echo END',
          until: 'END',
          max_iterations: 1000,
        },
      },
    ],
    outputs: {
      each: '${{ nodes.each.output }}',
      shout: '${{ nodes.sub.output.shout }}',
      said: '${{ nodes.by-claude.output }}',
    },
    hooks: { on_complete: [{ bash: effect('hook') }, { webhook: `${hookUrl}/hook` }] },
  };
  return { 'definitions/chaos.yaml': JSON.stringify(pipe), 'definitions/child.yaml': JSON.stringify(child) };
}
