// Workflows of our own on the real engine. The tests share it, and each has a project of its own.
import { cpSync } from 'node:fs';
import { createSandbox, eventually } from '../support/index.ts';
import { inRow, workflow } from './support.ts';

let machine;
beforeAll(async () => {
  machine = await createSandbox();
  await machine.penstock(['engine', 'up']);
});
afterAll(() => machine.dispose());

async function prepare(nodes, more = {}, files = {}) {
  const box = await machine.newProject();
  box.write({ '.archon/workflows/trial.yaml': workflow(nodes, more), ...files });
  return box;
}

function run(box, replies, ...args) {
  box.write({ 'replies.json': JSON.stringify(replies) });
  return box.penstock(['run', 'trial', '--replies', 'replies.json', '--json', ...args]);
}

const outputsOf = ({ nodes }) => Object.fromEntries(Object.entries(nodes).map(([id, { output }]) => [id, output]));

/** Waits until a node asks for the given time, and returns the report. */
const asked = (box, id, round) =>
  eventually(
    async () => {
      const { json } = await box.penstock(['status', id, '--json']);
      return Boolean(json?.approvals[0]?.step.includes(`@${round}/`)) && json;
    },
    { timeoutMs: 90_000, everyMs: 300 },
  );

async function promptsOf(box, node) {
  const { stdout } = await box.exec('sh', ['-c', 'cat "$0"/runs/*/steps/"$1"-*/*/prompt.txt', box.home, node]);
  return stdout;
}

test.concurrent('a reference in bash is its value however it is quoted, and never code', async () => {
  const value = `-v it's "$(touch ran)" \`touch ran\` 100%s\\n *\nend`;
  const box = await prepare([
    { id: 'v', prompt: 'Go.' },
    { id: 'n', bash: 'echo \'{"count": 41, "trap": "a[$(touch ran)]"}\'' },
    ...Object.entries({
      bare: 'x=$v.output; printf %s "$x"',
      double: 'printf %s "$v.output"',
      single: "printf %s '$v.output'",
      document: "cat <<'E'\n$v.output\nE",
      format: 'printf "$v.output"',
      message: 'printf %s "$ARGUMENTS"',
      sum: 'n=$n.output.count; [[ $n.output.count -gt 1 ]] && echo $((n + 1))',
      counted: 'one=$n.output.count; echo $(( $(echo "$one items" $ARTIFACTS_DIR | wc -w) + 1 ))',
      inner: 'printf "$(($n.output.trap))"',
      fed: 'echo $(( $(echo $n.output.trap) ))',
      trapped: 'echo $(($n.output.trap))',
      folder:
        'cat <<\'E\' > "$ARTIFACTS_DIR/path"\n$ARTIFACTS_DIR\nE\nsh -c \'test "$(cat $ARTIFACTS_DIR/path)" = "${ARTIFACTS_DIR}"\' && echo \\$STATE_DIR $WORKFLOW_ID $INPUTS_DRY_RUN',
    }).map(([id, bash]) => ({ id, bash, depends_on: ['v', 'n'] })),
  ]);
  const { json } = await run(box, { v: [value] }, '--id', 'quoting', '--input', 'dry-run=yes', '--', value);
  const same = Object.fromEntries(
    ['bare', 'double', 'single', 'document', 'format', 'message'].map((id) => [id, value]),
  );
  expect(outputsOf(json)).toMatchObject({ ...same, sum: '42', counted: '4', folder: '$STATE_DIR quoting yes' });
  expect(json.nodes.trapped).toMatchObject({ status: 'failed', error: expect.stringContaining('not a number') });
  expect([json.nodes.inner.errorKind, json.nodes.fed.errorKind]).toEqual(['expression', 'expression']);
  expect(box.exists('ran')).toBe(false);
});

test.concurrent('layers wait for each other, a handled failure still fails the run, and retry keeps what is done', async () => {
  const box = await prepare([
    { id: 'slow', bash: 'sleep 1; echo x >> slow.count; echo slow', output_type: 'note' },
    { id: 'probe', bash: 'echo x >> probe.count', always_run: true },
    { id: 'stuck', bash: '[ -e mended ] || sleep 600', timeout: 3000 },
    { id: 'reader', depends_on: ['probe'], bash: 'echo $slow.output $(cat slow.count "$ARTIFACTS_DIR/nodes/slow.md")' },
    { id: 'behind', depends_on: ['stuck'], bash: 'true' },
    { id: 'join', depends_on: ['reader', 'behind'], trigger_rule: 'none_failed_min_one_success', bash: 'true' },
  ]);
  const { code, json } = await run(box, {}, '--id', 'layers');
  expect([code, json.order]).toEqual([1, ['slow', 'probe', 'stuck', 'reader', 'join']]);
  expect(json.nodes).toMatchObject({
    reader: { output: 'slow x slow' },
    stuck: { errorKind: 'timeout' },
    behind: { status: 'blocked' },
  });
  const file = '.archon/workflows/trial.yaml';
  box.write({ mended: '', [file]: box.read(file).replace('3000', '90000') });
  expect((await box.penstock(['retry', 'layers'])).code).toBe(0);
  expect([box.read('slow.count'), box.read('probe.count')]).toEqual(['x\n', 'x\nx\n']);
});

test.concurrent('loops end on a signal, a field or a script, and never on INCOMPLETE or silence', async () => {
  const schema = { type: 'object', required: ['ok'], properties: { ok: { type: 'boolean' } } };
  const loop = { prompt: 'Go.', max_iterations: 4 };
  const body = [
    { id: 'grow', bash: 'echo "$LOOP_PREV.grow.output+"' },
    { id: 'quiet', bash: 'true', depends_on: ['grow'] },
    { id: 'tell', bash: 'echo "$grow.output after [$LOOP_PREV_OUTPUT]"', depends_on: ['grow'] },
  ];
  const box = await prepare([
    { id: 'signal', loop: { ...loop, until: 'COMPLETE' } },
    { id: 'field', loop: { ...loop, until_field: 'ok' }, output_format: schema },
    { id: 'script', loop: { ...loop, until_bash: '[ "$LOOP_PREV_OUTPUT" = one ]' } },
    { id: 'silent', loop: { ...loop, until: 'DONE' } },
    { id: 'endless', loop: { ...loop, until: 'DONE', max_iterations: 2 } },
    { id: 'group', loop_group: { max_iterations: 4, until_bash: '[ $grow.output = ++ ]', nodes: body } },
  ]);
  const { json } = await run(box, {
    signal: ['INCOMPLETE', 'not COMPLETE', 'All set.\n<promise>COMPLETE</promise>'],
    field: ['{"ok": false}', '{"ok": true}'],
    script: ['one', 'two'],
    silent: [''],
    endless: ['more'],
  });
  expect(json.nodes).toMatchObject({
    signal: { output: 'All set.', progress: { done: 3 } },
    field: { output: { ok: true }, progress: { done: 2 } },
    script: { output: 'two', progress: { done: 2 } },
    silent: { status: 'failed', progress: { done: 1 } },
    endless: { errorKind: 'max_iterations_exceeded' },
    group: { output: '++ after [+ after []]' },
  });
});

test.concurrent('an interactive loop asks under its own name, and a comment steers the next round', async () => {
  const loop = {
    prompt: 'Said: $LOOP_USER_INPUT;',
    until: 'READY',
    until_bash: 'false',
    max_iterations: 9,
    interactive: true,
    gate_message: 'Good?',
  };
  const box = await prepare(inRow({ id: 'talk', loop }, { id: 'after', bash: 'echo $talk.output' }));
  const running = run(box, { talk: ['first <p>READY</p>', 'second', 'third <p>READY</p>'] }, '--id', 'talk');
  expect(await asked(box, 'talk', 1)).toMatchObject({
    status: 'waiting',
    approvals: [{ node: 'talk', message: 'Good?' }],
    nodes: { talk: { status: 'waiting' } },
  });
  expect((await box.penstock(['approve', 'talk', '--node', 'talk', '-m', 'shorter'])).stdout).toContain(
    'Answered "talk"',
  );
  await asked(box, 'talk', 2);
  await box.penstock(['approve', 'talk']);
  const { json } = await running;
  expect([json.order, outputsOf(json)]).toEqual([['talk', 'after'], { talk: 'third', after: 'third' }]);
  expect(await promptsOf(box, 'talk')).toBe('Said: ;Said: shorter;Said: Approved;');
  expect((await box.penstock(['logs', 'talk', 'talk'])).stdout).toContain('second');
});

test.concurrent("a loop inside an interactive group reads the group's last round", async () => {
  const nodes = inRow(
    { id: 'mark', bash: 'echo "$LOOP_PREV.mark.output+$LOOP_USER_INPUT"' },
    { id: 'inner', loop: { prompt: 'Before: $LOOP_PREV.mark.output;', until: 'OK', max_iterations: 1 } },
  );
  const control = {
    interactive: true,
    gate_message: 'Good?',
    until_bash: '[ $mark.output = ++more ]',
    max_iterations: 3,
  };
  const box = await prepare([{ id: 'outer', loop_group: { ...control, nodes } }]);
  const { json } = await run(box, { inner: ['OK'], 'outer/(gate)': ['more'] });
  expect(json).toMatchObject({ status: 'completed', order: ['outer', 'mark', 'inner', 'mark', 'inner'] });
  expect(await promptsOf(box, 'outer')).toBe('Before: ;Before: +;');
});

test.concurrent('a rejection is reworked until the last one, which cancels the run', async () => {
  const approval = { message: 'Ship?', on_reject: { prompt: 'Mend: $REJECTION_REASON;', max_attempts: 2 } };
  const box = await prepare(inRow({ id: 'sign', approval }, { id: 'after', bash: 'true' }));
  const running = run(box, { sign: ['Mended.'] }, '--id', 'sign');
  await asked(box, 'sign', 1);
  expect((await box.penstock(['reject', 'sign', '-m', 'typo'])).stdout).toContain('Answered "sign"');
  await asked(box, 'sign', 2);
  await box.penstock(['reject', 'sign', '-m', 'still']);
  expect((await running).json).toMatchObject({
    status: 'cancelled',
    order: ['sign'],
    error: expect.stringContaining('still'),
  });
  expect(await promptsOf(box, 'sign')).toBe('Mend: typo;');
});

test.concurrent("approvals give their answer as Archon's do, and cancel stops later layers", async () => {
  const box = await prepare([
    { id: 'plain', approval: { message: 'm' } },
    { id: 'heard', approval: { message: 'm', capture_response: true } },
    ...inRow(
      { id: 'choice', approval: { message: 'm', decisions: [{ id: 'approve' }, { id: 'not-yet' }] } },
      { id: 'stop', when: "$choice.decision == 'not-yet'", cancel: 'Because $choice.output.text' },
      { id: 'never', trigger_rule: 'all_done', bash: 'true' },
    ),
  ]);
  const { json } = await run(box, { plain: ['fine'], heard: [''], choice: [{ decision: 'not-yet', text: 'Friday' }] });
  expect(json).toMatchObject({ status: 'cancelled', error: 'Because Friday', nodes: { never: { status: 'pending' } } });
  expect(outputsOf(json)).toMatchObject({
    plain: '',
    heard: 'Approved',
    choice: { decision: 'not-yet', text: 'Friday' },
  });
});

test.concurrent('children get their own inputs and artifacts, and a script gets its values as data', async () => {
  const child = workflow(
    inRow(
      { id: 'note', bash: 'echo "$INPUTS_WORD" >> "$ARTIFACTS_DIR/note"; cat "$ARTIFACTS_DIR/note"' },
      { id: 'last', bash: '[ $note.output != bad ]' },
    ),
    { name: 'child', inputs: { word: { required: true } }, returns: 'note' },
  );
  const script =
    'import os\nprint($each.output[1]["archon_failed"], $each.output[2], "$one.output", os.environ["INPUTS_SPARE"])';
  const box = await prepare(
    [
      { id: 'list', bash: 'echo \'{"words": ["a", "bad", "c"]}\'' },
      { id: 'off', bash: 'true', when: "$INPUTS.mode == 'on'" },
      { id: 'each', depends_on: ['list'], workflow: 'child', fan_out: { items: '$list.output.words', as: 'word' } },
      { id: 'one', workflow: 'child', with: { word: 'say "hi"' } },
      {
        id: 'sum',
        depends_on: ['each', 'off'],
        trigger_rule: 'all_done',
        runtime: 'uv',
        deps: ['rich'],
        script,
        with: { spare: { from: '$off.output', if_skipped: 7 } },
      },
    ],
    { inputs: { mode: { default: 'off' } }, returns: 'sum' },
    { '.archon/workflows/child.yaml': child },
  );
  box.standIn('uv', '[ "$1 $2 $3 $4" = "run --with rich python" ] && shift 4 && exec python3 "$@"');
  const { json } = await run(box, {});
  expect(json).toMatchObject({ status: 'completed', outputs: { result: 'True c say "hi" 7' } });
});

test.concurrent.each([
  ['No node completed', [{ id: 'a', bash: 'true', when: "$INPUTS.ARGUMENTS == 'x'" }], {}],
  ['evidence.json', [{ id: 'a', bash: 'true' }], { evidence_policy: { required: true } }],
])('a run fails with "%s" although no node did', async (error, nodes, more) => {
  const { json } = await run(await prepare(nodes, more), {});
  expect(json).toMatchObject({
    status: 'failed',
    error: expect.stringContaining(error),
    nodes: { a: { error: null } },
  });
  expect(Object.keys(json.nodes)).toEqual(['a']);
});

test.concurrent("a run gets a worktree of the remote's default branch, unless it is told otherwise", async () => {
  const nodes = [{ id: 'a', bash: 'echo $BASE_BRANCH $(git branch --show-current | cut -d/ -f1) $(ls *.txt)' }];
  const box = await prepare(
    nodes,
    {},
    {
      '.archon/workflows/pinned.yaml': workflow(nodes, { name: 'pinned', worktree: { enabled: true } }),
      '.archon/config.yaml': 'worktree: {copyFiles: [ignored.txt]}',
      '.gitignore': 'ignored.txt',
      'ignored.txt': '',
    },
  );
  box.gitInit();
  box.git('update-ref', 'refs/remotes/origin/main', 'HEAD');
  box.git('symbolic-ref', 'refs/remotes/origin/HEAD', 'refs/remotes/origin/main');
  box.git('switch', '--quiet', '--create', 'topic');
  box.write({ 'topic.txt': '' });
  box.git('add', 'topic.txt');
  box.git('commit', '--message=Topic');
  const results = await Promise.all(
    [['trial'], ['trial', '--workspace', 'here'], ['trial', '--base', 'topic'], ['pinned', '--workspace', 'here']].map(
      (args) => box.penstock(['run', ...args]),
    ),
  );
  expect(results).toMatchObject([
    { stdout: 'main archon ignored.txt\n' },
    { stdout: 'main topic ignored.txt topic.txt\n' },
    { stdout: 'topic archon ignored.txt topic.txt\n' },
    { code: 2, stderr: expect.stringContaining('insists on the workspace "worktree"') },
  ]);
});

test.concurrent('a native pipe has the same features', async () => {
  const box = await machine.newProject();
  const retry = { attempts: 3, on_text: ['BUSY'], except_text: ['for good'] };
  const nodes = [
    {
      id: 'shaped',
      runtime: 'node',
      script: 'console.log(process.env.IN_DRY_RUN, "${{ run.base_branch }}")',
      output_as: { said: '${{ upper(output) }}' },
    },
    { id: 'busy', retry, bash: '[ $PENSTOCK_ATTEMPT = 1 ] && echo busy >&2 || echo busy for good >&2; exit 1' },
  ];
  box.write({
    'definitions/trial.yaml': workflow(nodes, { inputs: { 'dry-run': { default: 'yes' } }, input_env: 'IN_' }),
  });
  box.gitInit();
  expect((await run(box, {})).json.nodes).toMatchObject({
    shaped: { output: { said: 'YES MAIN' } },
    busy: { attempts: 2 },
  });
});

test.concurrent('the example runs to its end', async () => {
  const box = await machine.newProject();
  cpSync(new URL('../../definitions/archon', import.meta.url), box.project, { recursive: true });
  box.gitInit();
  box.write({
    'replies.json': JSON.stringify({ triage: ['{"noticeable": true, "headline": "It starts"}'], '*': ['Drafted.'] }),
  });
  const running = box.penstock(['run', 'archon-release-notes', 'users', '--replies', 'replies.json', '--id', 'notes']);
  const { approvals } = await asked(box, 'notes', 1);
  box.write({ [/\/\S+/.exec(approvals[0].message)[0]]: 'The notes.' });
  await box.penstock(['approve', 'notes']);
  expect((await running).stdout).toBe('# It starts\nThe notes.\n');
});
