// Other people's workflows, unchanged, on the real engine, with scripted agents and stand-ins for outside programs.
import { readFileSync } from 'node:fs';
import { createSandbox, eventually } from '../support/index.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';

const GH = `case "$1 $2" in
  "issue view") echo "issue $3" ;;
  "pr list") echo 7 ;;
  "pr view") echo main ;;
  "issue list")
    echo "$PENSTOCK_STEP_KEY" >> "$CALLS"
    [ "$(wc -l < "$CALLS")" -ne 2 ] || sleep 600
    [ "$(wc -l < "$CALLS")" -ge 4 ] && echo 0 || echo 5 ;;
  *) exit 1 ;;
esac`;

const REVIEWS = ['code-review', 'error-handling', 'test-coverage', 'comment-quality', 'docs-impact'];
const words = (list) => list.split(/\s+/);

describeWithCorpus('Archon workflows', () => {
  let machine;
  beforeAll(async () => {
    machine = await createSandbox();
    machine.standIn('gh', GH);
    machine.standIn('bun', '[ "$1 $2" = "--no-env-file run" ] && exec node "$3"');
    machine.standIn('uv', '[ "$1" = run ] && exec python3 "$2"');
    await machine.penstock(['engine', 'up']);
  });
  afterAll(() => machine.dispose());

  /** Runs the first of the corpus files in a repository of its own. */
  async function start(names, { replies = undefined, files = {}, args = [] } = {}) {
    const box = await machine.newProject();
    const copies = names.map((name) => [
      `.archon/workflows/${name}.yaml`,
      readFileSync(corpus('archon', `${name}.yaml`)),
    ]);
    box.write({
      ...Object.fromEntries(copies),
      ...files,
      'replies.json': JSON.stringify({ '*': ['Done.'], ...replies }),
    });
    box.gitInit();
    box.git('remote', 'add', 'origin', `${box.root}/owner/repo.git`);
    const env = { CALLS: `${box.project}/calls` };
    return {
      box,
      ...(await box.penstock(
        ['run', copies[0][0], '--json', ...(replies ? ['--replies', 'replies.json'] : []), ...args],
        { env },
      )),
    };
  }

  async function finish(...args: Parameters<typeof start>) {
    const { json, stderr } = await start(...args);
    expect(json?.status === 'completed' || stderr).toBe(true);
    return json;
  }

  const json = (value) => [JSON.stringify(value)];

  test.concurrent('e2e-joins', async () => {
    const { nodes } = await finish(['coleam00--e2e-joins']);
    expect(nodes).toMatchObject({
      skipped: { status: 'skipped' },
      verify: { output: expect.stringMatching(/OK .*\b3\b/) },
    });
  });

  test.concurrent('e2e-fanout-alldone', async () => {
    const { nodes } = await finish(['coleam00--e2e-fanout-alldone', 'coleam00--e2e-echo-child']);
    expect(nodes.spread.output).toMatchObject([
      expect.stringMatching(/one$/),
      expect.stringMatching(/two$/),
      { archon_failed: true, status: 'failed' },
    ]);
    expect(nodes.verify.status).toBe('completed');
  });

  test.concurrent('e2e-deterministic', async () => {
    const files = { '.archon/scripts/echo-args.js': 'console.log("js")', '.archon/scripts/echo-py.py': 'print("py")' };
    const { nodes } = await finish(['coleam00--e2e-deterministic'], { files });
    expect(nodes).toMatchObject({
      'script-bun': { output: 'js' },
      'script-python': { output: 'py' },
      'bash-read-output': { output: expect.stringMatching(/: \{"status":"ok","value":42\}$/) },
      'branch-false': { status: 'skipped' },
      'verify-all': { status: 'completed' },
    });
  });

  const classified = (type) => ({
    classify: json({ issue_type: type, title: 'T', reasoning: 'R' }),
    'review-classify': json({
      ...Object.fromEntries(REVIEWS.map((name, at) => [`run_${name.replace('-', '_')}`, String(at % 2 === 0)])),
      reasoning: 'R',
    }),
    // It looks for a file that only a real agent would have put among the artifacts.
    'bridge-artifacts': ['Bridged.'],
  });
  const FROM_IMPLEMENT =
    words(`bridge-artifacts implement validate create-pr verify-pr-base review-scope review-classify
    code-review test-coverage docs-impact synthesize self-fix simplify report`);

  test.concurrent('fix-github-issue, for a bug', async () => {
    const request = json({ user_request: 'fix it', issue_number: '12', repo: '', repo_url: '' });
    const { order, nodes } = await finish(['coleam00--archon-fix-github-issue'], {
      replies: { ...classified('bug'), 'parse-request': request },
    });
    expect(order).toEqual([...words('parse-request fetch-issue classify web-research investigate'), ...FROM_IMPLEMENT]);
    expect(nodes['fetch-issue'].output).toBe('issue 12');
  });

  test.concurrent('a fork of it that quotes its references, for a feature', async () => {
    const replies = { ...classified('feature'), 'extract-issue-number': [`It's "#34".`] };
    const { order, nodes } = await finish(['ducktors--archon-fix-github-issue'], { replies });
    expect(order).toEqual([...words('extract-issue-number fetch-issue classify web-research plan'), ...FROM_IMPLEMENT]);
    expect(nodes['fetch-issue'].output).toBe('issue 34');
  });

  test.concurrent('idea-to-pr, with the block that it includes', async () => {
    const { order } = await finish(['coleam00--archon-idea-to-pr', 'coleam00--archon-review-block'], { replies: {} });
    const included = [...words('verify-pr-base review-scope sync'), ...REVIEWS, 'synthesize', 'implement-fixes'];
    const before = words('create-plan plan-setup confirm-plan implement-tasks validate finalize-pr');
    expect(order).toEqual([...before, ...included.map((id) => `review__${id}`), 'workflow-summary']);
  });

  test.concurrent('piv-loop, with its three interactive loops', async () => {
    const replies = {
      explore: ['Questions.', '<promise>PLAN_READY</promise>'],
      'explore/(gate)': ['Answers.'],
      'refine-plan': ['<promise>PLAN_APPROVED</promise>'],
      'refine-plan/(gate)': [''],
      'implement-setup': ['Set up.'],
      implement: ['One task.', 'All tasks. <promise>COMPLETE</promise>'],
      'fix-feedback': ['Fixed.', 'VALIDATED'],
      'fix-feedback/(gate)': [''],
    };
    const { order, nodes } = await finish(['coleam00--archon-piv-loop'], { replies });
    expect(order).toEqual(
      words(
        'explore create-plan refine-plan implement-setup implement code-review fix-feedback finalize verify-pr-base',
      ),
    );
    expect(words('explore refine-plan implement fix-feedback').map((id) => nodes[id].progress.done)).toEqual([
      2, 1, 2, 2,
    ]);
  });

  test.concurrent('adversarial-dev', async () => {
    const replies = { 'adversarial-sprint': ['Built.', '<promise>ALL_SPRINTS_COMPLETE</promise>'] };
    const { order, nodes } = await finish(['coleam00--archon-adversarial-dev'], { replies });
    expect(order).toEqual(words('plan init-workspace adversarial-sprint report'));
    expect(nodes['adversarial-sprint'].progress.done).toBe(2);
  });

  test('spec-to-ship, killed with the whole engine in its second iteration, carries on there', async () => {
    const replies = {
      'to-tickets': json({ run_label: 'l', parent_spec: 's', tickets: [] }),
      'implement-frontier': ['first', 'second', 'third', 'one too many'],
      validate: json({ verdict: 'GREEN' }),
    };
    const files = { 'docs/agents/issue-tracker.md': '' };
    const { box } = await start(['seanrobertwright--pocock-spec-to-ship'], {
      replies,
      files,
      args: ['--detach', '--id', 'killed'],
    });
    const calls = () => words(box.read('calls').trim());
    await eventually(() => calls().length === 2);
    await box.killEverything();

    const { json: report } = await box.penstock(['wait', 'killed', '--json']);
    expect(report.order).toEqual(
      words('read-config to-tickets implement-frontier validate review-standards review-spec fix-findings create-pr'),
    );
    expect(report).toMatchObject({
      status: 'completed',
      nodes: { 'implement-frontier': { output: 'third', progress: { done: 3 } } },
    });
    // A step's key tells its iteration: only the second one's test ran twice.
    expect(calls().map((key) => calls().indexOf(key))).toEqual([0, 1, 1, 3]);
  });
});
