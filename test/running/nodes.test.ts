import { existsSync, readFileSync } from 'node:fs';
import { mark, sharedEngine, statusesOf, waitFor } from '../support/pipes.ts';

const { project } = sharedEngine();
const replies = (map) => ({ 'replies.json': JSON.stringify(map) });
const SCRIPTED = ['--replies', 'replies.json'];

test.concurrent('a node starts the moment its own dependencies settle, and values flow on as data', async () => {
  const box = await project({
    name: 'flow',
    inputs: { who: { type: 'string', required: true }, times: { type: 'number', default: 2 } },
    nodes: [
      { id: 'slow', bash: `${waitFor('quick-is-done')}; printf 'two lines\\n\\n'` },
      { id: 'data', bash: `echo '{"list": [1, {"x": "y"}]}'` },
      {
        id: 'quick',
        bash: 'touch quick-is-done; echo "${{ nodes.data.output.list[1].x }} ${{ inputs.times }}" ${{ inputs.who }}',
      },
      { id: 'no', when: 'inputs.times > 2', bash: 'echo no' },
      { id: 'after-no', depends_on: ['no'], bash: 'echo no' },
      {
        id: 'join',
        depends_on: ['no', 'slow'],
        trigger_rule: 'none_failed_min_one_success',
        bash: 'wc -l < ${{ nodes.slow.file }}',
      },
    ],
    outputs: {
      said: '${{ nodes.quick.output }}',
      slow: '${{ nodes.slow.output }}',
      list: '${{ nodes.data.output.list }}',
    },
  });
  const { code, json } = await box.run(['--input', "who=$(touch pwned) 'é' *"]);
  expect(json.outputs).toEqual({ said: "y 2 $(touch pwned) 'é' *", slow: 'two lines\n', list: [1, { x: 'y' }] });
  expect(statusesOf(json)).toMatchObject({ no: 'skipped', 'after-no': 'skipped', join: 'completed' });
  expect([code, json.nodes.join.output.trim(), box.exists('pwned')]).toEqual([0, '2', false]);
});

test.concurrent('a failure blocks what depends on it, and says why', async () => {
  const box = await project({
    name: 'fails',
    nodes: [
      { id: 'bad', bash: 'echo partial; no-such-program' },
      { id: 'next', depends_on: ['bad'], bash: 'true' },
      {
        id: 'tidy',
        depends_on: ['next'],
        trigger_rule: 'all_done',
        bash: 'echo ${{ nodes.bad.exit_code }} ${{ nodes.bad.output }}',
      },
    ],
  });
  const { code, json } = await box.run();
  expect([code, json.status, json.order]).toEqual([1, 'failed', ['bad', 'tidy']]);
  expect(json.nodes).toMatchObject({ next: { status: 'blocked' }, tidy: { output: '127 partial' } });
  expect(json.nodes.bad.error).toMatch(/status 127:\nbad: line 1: no-such-program: command not found/);
});

test.concurrent('retries are counted, wait their delay, and each has a key and the reason for it', async () => {
  const attempt = 'echo "$PENSTOCK_ATTEMPT $PENSTOCK_STEP_KEY $(date +%s) $PENSTOCK_FEEDBACK" | head -1 >> ran';
  const box = await project({
    name: 'retries',
    nodes: [
      { id: 'flaky', bash: `${attempt}; [ $PENSTOCK_ATTEMPT = 2 ]`, retry: { attempts: 3, delay: '2s' } },
      { id: 'hopeless', bash: 'echo x >> tries; exit 1', retry: { attempts: 3 } },
    ],
  });
  const { json } = await box.run();
  const [first, second] = box.ran().map((line) => line.split(' '));
  expect(json.nodes).toMatchObject({
    flaky: { status: 'completed', attempts: 2 },
    hopeless: { status: 'failed', attempts: 3 },
  });
  expect(box.read('tries')).toBe('x\nx\nx\n');
  expect(second[1]).not.toBe(first[1]);
  expect(second[2] - first[2]).toBeGreaterThanOrEqual(2);
  expect(second.slice(3).join(' ')).toBe('The script exited with status 1.');
});

test.concurrent('checks and gates judge an output, and a schema makes it a value', async () => {
  const schema = { type: 'object', required: ['n'], properties: { n: { type: 'integer' } } };
  const box = await project(
    {
      name: 'judged',
      nodes: [
        { id: 'shaped', prompt: 'Count.', output_schema: schema, retry: 3, gate: { bash: `grep -q '"n":7'` } },
        {
          id: 'checked',
          bash: 'echo 3',
          checks: [{ name: 'big', assert: 'output > 5', message: 'Only ${{ output }}.' }],
        },
        { id: 'gated', bash: 'true', gate: { name: 'never', bash: 'echo not yet >&2; exit 1' } },
        { id: 'stuck', bash: 'true', gate: { name: 'slow', bash: 'sleep 60', timeout: '300ms' } },
        { id: 'gives-up', prompt: 'Try.' },
      ],
    },
    replies({
      shaped: ['no JSON', '{"n": "seven"}', 'Here:\n```json\n{"n": 7}\n```'],
      'gives-up': ['I cannot.\nBLOCKED'],
    }),
  );
  const { json } = await box.run(SCRIPTED);
  expect(json.scripted).toBe(true);
  expect(json.nodes).toMatchObject({
    shaped: { status: 'completed', output: { n: 7 }, attempts: 3 },
    checked: { error: "Validation failed for step 'checked':\n- big: Only 3." },
    gated: { errorKind: 'gate_failed', error: 'Gate "never" exited with status 1:\nnot yet' },
    stuck: { errorKind: 'gate_timeout' },
    'gives-up': { status: 'failed', errorKind: 'blocked' },
  });
});

test.concurrent('loops end on a word, a script or a condition, and fail at their cap', async () => {
  const inner = [
    { id: 'count', bash: 'echo $(( $(cat n 2>/dev/null || echo 0) + 1 )) | tee n' },
    { id: 'show', bash: 'echo "${{ loop.nodes.count.output }}>${{ nodes.count.output }}"' },
  ];
  const box = await project(
    {
      name: 'loops',
      nodes: [
        { id: 'word', loop: { prompt: 'Go on.', until: 'DONE', max_iterations: 5 } },
        {
          id: 'script',
          loop: {
            bash: 'echo "${{ loop.previous.output }}x" | tee so-far',
            until_bash: 'grep -q xxx so-far',
            max_iterations: 5,
          },
        },
        { id: 'several', loop: { nodes: inner, until: '${{ nodes.count.output == 2 }}', max_iterations: 5 } },
        { id: 'endless', loop: { bash: mark('again'), until: 'DONE', max_iterations: 2 } },
      ],
    },
    replies({ word: ['I am not DONE', 'all set\n  DONE  ', 'too far'] }),
  );
  const { json } = await box.run(SCRIPTED);
  expect(json.nodes).toMatchObject({
    word: { status: 'completed', progress: { done: 2 } },
    script: { output: 'xxx' },
    several: { output: '1>2' },
    endless: { errorKind: 'max_iterations_exceeded' },
  });
  expect(box.ran()).toEqual(['again', 'again']);
});

test.concurrent('for-each keeps the order of its items, whether they run in turn or at once', async () => {
  const box = await project({
    name: 'each',
    nodes: [
      { id: 'list', bash: `echo '[{"n": "a"}, {"n": "b c"}]'` },
      { id: 'turns', for_each: '${{ nodes.list.output }}', bash: 'echo "${{ index }}:${{ item.n }}"' },
      {
        id: 'together',
        for_each: ['a', 'b'],
        max_parallel: 2,
        bash: `touch \${{ item }}; ${waitFor('a')}; ${waitFor('b')}; echo \${{ item }}`,
      },
      { id: 'lenient', for_each: [1, 0], on_item_error: 'continue', bash: '[ ${{ item }} = 0 ] && echo fine' },
      {
        id: 'bodies',
        for_each: ['x'],
        nodes: [
          { id: 'one', bash: 'echo ${{ item }}' },
          { id: 'two', bash: 'echo ${{ nodes.one.output }}!' },
        ],
      },
      { id: 'no-list', for_each: '${{ nodes.list.output[0] }}', bash: 'true' },
    ],
  });
  const { nodes } = (await box.run()).json;
  expect(nodes).toMatchObject({
    turns: { output: ['0:a', '1:b c'] },
    together: { output: ['a', 'b'] },
    lenient: { status: 'completed', output: [null, 'fine'] },
    bodies: { output: ['x!'] },
    'no-list': { error: '"no-list" needs a list (a JSON array) to go through, but got: {"n":"a"}' },
  });
});

test.concurrent('a state machine routes on verdicts, walks a list and keeps variables', async () => {
  const box = await project(
    {
      name: 'machine',
      nodes: [
        { id: 'plan', bash: `echo '["a", "b"]'`, set: { tasks: '${{ output }}' }, next: 'work' },
        {
          id: 'work',
          cursor: { over: '${{ vars.tasks }}', done: 'ship' },
          bash: 'echo ${{ item }} >> ran',
          next: 'review',
        },
        { id: 'review', prompt: 'Review.', next: { APPROVED: 'advance', CHANGES: 'work' } },
        { id: 'unused', bash: 'true', next: 'end' },
        { id: 'ship', bash: 'echo ${{ vars.tasks }}' },
      ],
    },
    replies({ review: ['Needs more.\nchanges', 'APPROVED'] }),
  );
  const { json } = await box.run(SCRIPTED);
  expect(json.order.join(' ')).toBe('plan work review work review work review ship');
  expect(box.ran()).toEqual(['a', 'a', 'b']);
  expect(json.nodes).toMatchObject({ unused: { status: 'skipped' }, ship: { output: '["a", "b"]' } });
});

test.concurrent('a sub-pipe has its own inputs and outputs, and may have its own worktree', async () => {
  const child = {
    name: 'child',
    inputs: { n: { type: 'number', required: true } },
    nodes: [{ id: 'where', when: 'inputs.n > 0', bash: 'touch made; pwd' }],
    outputs: { folder: '${{ nodes.where.output }}', n: '${{ inputs.n }}' },
  };
  const box = await project(
    {
      name: 'parent',
      nodes: [
        { id: 'apart', pipe: 'child', with: { n: 1 }, isolated: true },
        { id: 'clean', depends_on: ['apart'], bash: '[ ! -e made ]' },
        { id: 'each', depends_on: ['clean'], for_each: [2, 0], pipe: 'child', with: { n: '${{ item }}' } },
        { id: 'wrong', pipe: 'child', with: { n: '${{ nodes.clean.output }}' } },
      ],
    },
    { 'definitions/child.yaml': JSON.stringify(child) },
  );
  box.gitInit();
  const { nodes } = (await box.run()).json;
  expect(existsSync(`${nodes.apart.output.folder}/made`)).toBe(true);
  expect(nodes['apart/where'].status).toBe('completed');
  expect(nodes.each.output).toEqual([
    { folder: box.project, n: 2 },
    { folder: null, n: 0 },
  ]);
  expect(nodes.wrong.error).toMatch(/Input "n" must be a number/);
});

test.concurrent('a worktree is cut from HEAD, and a scratch folder starts empty', async () => {
  const box = await project({
    name: 'apart',
    workspace: 'worktree',
    nodes: [{ id: 'look', bash: 'ls; echo new > tracked' }],
  });
  const refused = await box.run();
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining('start it in a git repository')]);

  box.write({ tracked: 'old' });
  box.gitInit();
  box.write({ untracked: '' });
  const { json } = await box.run();
  expect(json.nodes.look.output).toBe('definitions\ntracked');
  expect([box.read('tracked'), readFileSync(`${json.workspace}/tracked`, 'utf8')]).toEqual(['old', 'new\n']);

  box.edit({ workspace: 'scratch' });
  expect((await box.run()).json.nodes.look.output).toBe('');
});

test.concurrent('an edit does not disturb a run that has started', async () => {
  const nodes = [
    { id: 'first', bash: `${mark('first')}; ${waitFor('go')}` },
    { id: 'second', depends_on: ['first'], bash: 'echo original', gate: 'check' },
  ];
  const box = await project({ name: 'frozen', nodes }, { 'definitions/gates/check.sh': 'exit 0' });
  await box.detach();
  await box.reached('first');
  box.write({ 'definitions/frozen.yaml': 'broken: [', 'definitions/gates/check.sh': 'exit 1', go: '' });
  expect((await box.wait()).json.nodes.second).toMatchObject({ status: 'completed', output: 'original' });
});

test.concurrent('a script that signals its own group is not taken for a crash', async () => {
  const box = await project({
    name: 'tidy',
    nodes: [{ id: 'a', bash: `trap 'trap "" TERM; kill 0' EXIT; sleep 60 & ${mark('once')}` }],
  });
  expect((await box.run()).json.status).toBe('completed');
  expect(box.ran()).toEqual(['once']);
});

test.concurrent("a step's environment arrives as it is, whatever its variables are called", async () => {
  const names = ['folder', 'input', 'seconds', 'mask', 'sleep', 'status', 'place'];
  const box = await project({
    name: 'plain-names',
    nodes: [{ id: 'a', bash: `echo ${names.map((name) => `$${name}`).join(' ')}` }],
  });
  const { json } = await box.run([], { env: Object.fromEntries(names.map((name) => [name, name])) });
  expect(json.nodes.a.output).toBe(names.join(' '));
});

test.concurrent('a for-each lists the attempt that succeeded, can name a failed item, and can head a cursor', async () => {
  const secondTime = '[ -e tried ] && echo second || { touch tried; false; }';
  const head = {
    id: 'head',
    cursor: { over: [['a', 'b'], ['c']] },
    for_each: '${{ item }}',
    bash: 'echo ${{ item }} >> ran',
    next: 'advance',
  };
  const box = await project({
    name: 'each-corner',
    nodes: [
      { id: 'retried', for_each: [1], retry: 2, nodes: [{ id: 'inner', bash: secondTime }] },
      { id: 'named', for_each: ['x'], on_item_error: 'continue', failed_item: 'no ${{ item }}', bash: 'false' },
      { id: 'walk', nodes: [head] },
    ],
  });
  expect((await box.run()).json.nodes).toMatchObject({ retried: { output: ['second'] }, named: { output: ['no x'] } });
  expect(box.ran()).toEqual(['a', 'b', 'c']);
});

test.concurrent('a plan, its tasks, a repair loop, an approval and a pull request make one run', async () => {
  const box = await project(
    {
      name: 'whole',
      inputs: { issue: { type: 'string', required: true } },
      workspace: 'worktree',
      budget: { usd: 5 },
      nodes: [
        { id: 'plan', prompt: 'Plan ${{ inputs.issue }}', output_schema: { type: 'object', required: ['tasks'] } },
        { id: 'implement', for_each: '${{ nodes.plan.output.tasks }}', prompt: '${{ item }}' },
        {
          id: 'fix',
          depends_on: ['implement'],
          loop: { command: 'mend', until_bash: '[ -e mended ]', max_iterations: 5 },
        },
        { id: 'ship', depends_on: ['fix'], approval: 'Go?' },
        {
          id: 'pr',
          depends_on: ['ship'],
          when: "nodes.fix.status == 'completed'",
          bash: 'echo "pr ${{ inputs.issue }}"',
        },
      ],
      outputs: { url: '${{ nodes.pr.output }}' },
    },
    {
      'definitions/commands/mend.md': 'Mend it.',
      ...replies({
        plan: ['{"tasks": ["a", "b"]}'],
        implement: ['done'],
        fix: ['no', { files: { mended: '' } }],
        ship: [{ decision: 'approve' }],
      }),
    },
  );
  box.gitInit();
  expect((await box.run([...SCRIPTED, '--input', 'issue=7'])).json).toMatchObject({
    outputs: { url: 'pr 7' },
    order: ['plan', 'implement', 'fix', 'ship', 'pr'],
    nodes: { implement: { output: ['done', 'done'] }, fix: { progress: { done: 2 } } },
  });
});
