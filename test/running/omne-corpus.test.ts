// Each valid pipe of the omne corpus runs to the end that its text calls for. Its shell steps only use git and coreutils.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { sharedEngine, statusesOf } from '../support/pipes.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';

describeWithCorpus('the omne corpus', () => {
  const { engine } = sharedEngine();

  async function run(pipe, { inputs = {}, replies = undefined, files = {}, env = {}, args = [] } = {}) {
    const box = await (await engine).newProject();
    cpSync(corpus('omne'), box.project, { recursive: true });
    await box.exec('chmod', ['-R', 'u+w', '.']);
    box.write({ 'README.md': '# Title\n', ...files });
    box.gitInit();
    box.write({ 'replies.json': JSON.stringify(replies ?? {}) });
    const given = Object.entries(inputs).flatMap(([name, value]) => ['--input', `${name}=${value}`]);
    const scripted = replies ? ['--replies', 'replies.json'] : [];
    const { json, code } = await box.penstock(['run', pipe, '--json', ...given, ...scripted, ...args], { env });
    const [slug] = readdirSync(`${box.project}/.omne/var/runs`);
    const read = (path) => box.read(`.omne/var/runs/${slug}/${path}`);
    const events = read('events.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    return { ...json, code, slug, read, events };
  }

  const CASES = {
    async hello() {
      const { code, slug, events, read, workspace } = await run('hello');
      expect([code, read('nodes/greet.out'), basename(workspace)]).toEqual([0, 'hello\n', slug]);
      expect(slug).toMatch(/^hello-[0-9a-z]{26}$/);
      const common = {
        run_id: slug,
        id: expect.stringMatching(/^[0-9a-z]{26}$/),
        ts: expect.stringMatching(/:\d\dZ$/),
      };
      expect(events).toEqual([
        { ...common, type: 'pipe.started', pipe: 'hello', distro_version: '1.0.0' },
        { ...common, type: 'node.started', node_id: 'greet', kind: 'bash' },
        { ...common, type: 'node.completed', node_id: 'greet', output_path: `.omne/var/runs/${slug}/nodes/greet.out` },
        { ...common, type: 'pipe.completed' },
      ]);
    },

    async latin1() {
      expect((await run('latin1')).nodes.greet.output).toBe('café');
    },

    async 'release-notes'() {
      const { nodes, events } = await run('release-notes', {
        inputs: { tag: 'v1 $(x)' },
        env: { OMNE_INPUT_FOOTER: 'inherited' },
      });
      expect(nodes.show.output).toBe('# v1 $(x)\n\n- Start\n');
      expect(events[0].inputs).toEqual([
        { key: 'limit', value: '20' },
        { key: 'tag', value: 'v1 $(x)' },
      ]);
      expect(events.slice(1, 4).map(({ type }) => type)).toEqual(['node.started', 'gate.passed', 'node.completed']);
    },

    async 'repo-checks'() {
      const clean = await run('repo-checks', { args: ['--max-parallel', '1'] });
      expect([clean.code, clean.order]).toEqual([
        0,
        ['prepare', 'count-files', 'find-conflicts', 'last-commit', 'report'],
      ]);
      const { events, nodes } = await run('repo-checks', { files: { clash: `${'<'.repeat(7)} ours\n` } });
      expect(nodes).toMatchObject({ 'last-commit': { status: 'completed' }, report: { status: 'blocked' } });
      expect(events).toContainEqual(expect.objectContaining({ type: 'node.failed', error: { kind: 'crash' } }));
      expect(events.slice(-2)).toMatchObject([{ type: 'node.blocked', node_id: 'report' }, { type: 'pipe.aborted' }]);
    },

    async bugfix() {
      const options = {
        inputs: { issue: 'x', test_command: 'true' },
        replies: { '*': ['ok'], repair: ['one left', 'ALL_TASKS_COMPLETE'] },
      };
      const { order, nodes, read, events } = await run('bugfix', options);
      expect(order).toEqual(['plan', 'implement', 'repair', 'verify', 'recap']);
      expect(nodes.recap.errorKind).toBe('gate_failed');
      const capture = read('nodes/repair.out');
      expect(capture).toBe('\n=== omne:iteration:1 ===\none left\n=== omne:iteration:2 ===\nALL_TASKS_COMPLETE');
      const offsets = events.filter(({ type }) => type === 'iteration.started').map((event) => event.byte_offset);
      expect(offsets).toEqual([capture.indexOf('one left'), capture.indexOf('ALL_')]);
      expect((await run('bugfix', { ...options, files: { APPROVED: '' } })).status).toBe('completed');
    },

    async 'polish-docs'() {
      const edit = { text: 'Better.', files: { 'README.md': '# Better\n' } };
      expect((await run('polish-docs', { replies: { polish: [edit, 'POLISHED'] } })).nodes.diff.output).toContain(
        '1 file changed',
      );
      expect((await run('polish-docs', { replies: { polish: ['POLISHED\nBLOCKED'] } })).nodes.polish.errorKind).toBe(
        'blocked',
      );
    },

    async review() {
      const report = await run('review', { replies: { '*': ['Looks fine.'], security: [{ error: 'down' }] } });
      expect([report.status, statusesOf(report)]).toEqual([
        'failed',
        { security: 'failed', correctness: 'completed', merge: 'completed' },
      ]);
    },

    async triage() {
      const { status, workspace } = await run('triage', {
        inputs: { report: 'it "broke"' },
        replies: { classify: ['high'] },
      });
      expect([status, readFileSync(`${workspace}/report.txt`, 'utf8')]).toEqual(['completed', 'it "broke"\n']);
    },

    async 'warn-unquoted-input'() {
      expect((await run('warn-unquoted-input')).nodes.list.output).toContain('README.md');
    },

    async 'warn-windows-input'() {
      expect((await run('warn-windows-input')).nodes.greet.output).toBe('hello %OMNE_INPUT_WHO%');
    },
  };

  test('has a case here for each valid pipe', () => {
    const rows = readFileSync(corpus('omne', 'EXPECTED.tsv'), 'utf8')
      .split('\n')
      .map((line) => line.split('\t'));
    const valid = rows.filter(([, verdict]) => verdict === 'valid').map(([file]) => basename(file, '.md'));
    expect(Object.keys(CASES).sort()).toEqual(valid.sort());
  });

  test.concurrent.each(Object.keys(CASES))('%s', (name) => CASES[name]());
});
