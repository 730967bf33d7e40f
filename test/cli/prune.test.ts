import { randomUUID } from 'node:crypto';
import { rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { runFolder } from '../../src/host/run-folder.ts';
import { openStateFolder } from '../../src/host/state-folder.ts';
import { createSandbox } from '../support/sandbox.ts';

let sandbox;
beforeEach(async () => {
  sandbox = await createSandbox();
  sandbox.write({ 'file.txt': 'one' });
  sandbox.gitInit();
});
afterEach(() => sandbox.dispose());

/** The files of a closed run, with a real worktree. */
function closedRun(run, { daysAgo = 40, branch = false } = {}) {
  const folder = runFolder(openStateFolder(sandbox.home), randomUUID());
  const workspace = join(sandbox.root, 'trees', run);
  sandbox.git('worktree', 'add', ...(branch ? ['-b', run] : ['--detach']), workspace);
  const record = JSON.stringify({ run, workspace, repository: sandbox.project });
  sandbox.write({ [folder.record]: record, [folder.report]: '{}' });
  const ended = new Date(Date.now() - daysAgo * 86_400_000);
  utimesSync(folder.report, ended, ended);
  return { ...folder, workspace, commit: () => sandbox.git('-C', workspace, 'commit', '--allow-empty', '-m', run) };
}

const prune = async (...args) => (await sandbox.penstock(['prune', '--json', ...args])).json;
const names = (entries) => entries.map(({ run }) => run).sort();

test('removes old runs with their worktrees, and leaves branches, recent runs and open ones', async () => {
  const old = closedRun('old', { branch: true });
  old.commit();
  const recent = closedRun('recent', { daysAgo: 2 });
  const open = closedRun('open');
  sandbox.write({ [open.openMark]: '' });

  expect(names((await prune('--dry-run')).removed)).toEqual(['old']);
  expect(sandbox.exists(old.workspace)).toBe(true);

  expect(names((await prune()).removed)).toEqual(['old']);
  expect([old.path, old.workspace, recent.path].map((path) => sandbox.exists(path))).toEqual([false, false, true]);
  expect(sandbox.git('log', '-1', '--format=%s', 'old')).toBe('old');
  expect(sandbox.git('worktree', 'list')).not.toContain(old.workspace);

  expect(names((await prune('--older-than', '1d', '--force')).removed)).toEqual(['recent']);
  expect(sandbox.exists(open.workspace)).toBe(true);
});

test('keeps a run whose work is saved nowhere else, unless forced', async () => {
  sandbox.git('config', 'status.showUntrackedFiles', 'no');
  sandbox.write({ [join(closedRun('edited').workspace, 'file.txt')]: 'two' });
  sandbox.write({ [join(closedRun('untracked').workspace, 'new.txt')]: 'new' });
  closedRun('detached').commit();
  const caller = closedRun('caller');
  const isolated = join(caller.path, 'worktrees', 'sub');
  sandbox.git('worktree', 'add', '--detach', isolated);
  sandbox.write({ [join(isolated, 'file.txt')]: 'two' });

  const { removed, kept } = await prune();
  expect(removed).toEqual([]);
  expect(Object.fromEntries(kept.map(({ run, reason }) => [run, reason]))).toEqual({
    edited: expect.stringContaining('uncommitted work'),
    untracked: expect.stringContaining('uncommitted work'),
    detached: expect.stringContaining('on no branch'),
    caller: `${isolated} has uncommitted work.`,
  });
  expect(sandbox.exists(caller.workspace)).toBe(true);

  expect(names((await prune('--force')).removed)).toEqual(['caller', 'detached', 'edited', 'untracked']);
  expect(sandbox.git('worktree', 'list').split('\n')).toHaveLength(1);
});

test('keeps a worktree that git can no longer vouch for', async () => {
  const orphan = closedRun('orphan');
  rmSync(join(sandbox.project, '.git'), { recursive: true });
  expect((await prune()).kept).toMatchObject([
    { run: 'orphan', reason: expect.stringContaining('git cannot work in') },
  ]);
  expect(sandbox.exists(join(orphan.workspace, 'file.txt'))).toBe(true);
});
