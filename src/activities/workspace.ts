import { cpSync, existsSync, rmSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { makeFolder } from '../host/files.ts';
import { git } from '../host/git.ts';
import { Refusal } from '../host/refusal.ts';
import { type RunFolder, type RunRecord, safeName } from '../host/run-folder.ts';
import type { Environment } from '../host/state-folder.ts';
import { messageOf } from '../pipe/failure.ts';
import { REMOTE_DEFAULT, type Workspace } from '../pipe/model.ts';
import { inTurn } from './in-turn.ts';
import type { OpenRun } from './open-run.ts';
import type { Address, Bindings } from './protocol.ts';

type Worktree = Extract<Workspace, { kind: 'worktree' }>;
type Made = Pick<RunRecord, 'workspace' | 'repository' | 'baseBranch'>;

interface Site {
  folder: RunFolder;
  project: string;
  slug: string;
  env: Environment;
}

/** Safe to repeat until the run's first step has started. */
export async function makeWorkspace(workspace: Workspace | undefined, site: Site): Promise<Made> {
  switch (workspace?.kind) {
    case 'scratch':
      return { workspace: makeFolder(join(site.folder.path, 'workspace')) };
    case 'worktree':
      if (
        workspace.optional &&
        !(await ask(workspace.repository ?? site.project, site.env, 'rev-parse', '--verify', 'HEAD'))
      ) {
        return stayHere(workspace.base, site);
      }
      return makeWorktree(workspace, join(workspace.parent ?? site.folder.path, site.slug), site);
    case 'here':
      return stayHere(workspace.base, site);
    default:
      return { workspace: site.project };
  }
}

/** What git says, or undefined where it cannot. */
const ask = (folder: string, env: Environment, ...args: string[]): Promise<string | undefined> =>
  git(folder, env, ...args).then(
    (answer) => answer || undefined,
    () => undefined,
  );

/** The remote's default branch is as of the last fetch: a run never reaches out by itself. */
async function branchMeant(base: string | undefined, folder: string, env: Environment): Promise<string | undefined> {
  if (base !== REMOTE_DEFAULT) return base;
  return (await ask(folder, env, 'symbolic-ref', `refs/remotes/${base}`))?.replace('refs/remotes/origin/', '');
}

async function stayHere(base: string | undefined, { project, env }: Site): Promise<Made> {
  const [named, current] = await Promise.all([
    branchMeant(base ?? REMOTE_DEFAULT, project, env),
    ask(project, env, 'branch', '--show-current'),
  ]);
  return { workspace: project, baseBranch: named ?? current };
}

const isolatedFolder = (folder: RunFolder, caller: Address): string => join(folder.path, 'worktrees', safeName(caller));

export function workspaceOf({ folder, record }: OpenRun, { workspace }: Bindings): string {
  return workspace === undefined ? record.workspace : isolatedFolder(folder, workspace);
}

/** Gives a sub-pipe a worktree of its own, on a branch cut from its caller's workspace, unless it has one already. */
export async function isolate(run: OpenRun, caller: Address, bindings: Bindings): Promise<void> {
  const { folder, record, env } = run;
  const path = isolatedFolder(folder, caller);
  const ready = join(folder.path, 'worktrees-ready', safeName(caller));
  if (existsSync(ready)) return;
  const site = { folder, env, project: workspaceOf(run, bindings), slug: `${record.slug}-${safeName(caller)}` };
  await makeWorktree({ kind: 'worktree', branchPrefix: 'penstock/' }, path, site);
  makeFolder(ready);
}

async function makeWorktree(worktree: Worktree, path: string, { project, slug, env }: Site): Promise<Made> {
  const start = worktree.repository ?? project;
  const repository = await git(start, env, 'rev-parse', '--show-toplevel').catch((error: unknown) => {
    throw new Refusal(
      `The pipe needs a git worktree, so start it in a git repository. In ${start}: ${messageOf(error)}`,
    );
  });
  const inRepository = (...args: string[]): Promise<string> => git(repository, env, ...args);
  const commitOf = (name: string): Promise<string | undefined> =>
    inRepository('rev-parse', '--verify', '--quiet', '--end-of-options', `${name}^{commit}`).catch(() => undefined);

  const { branchPrefix, copy = [] } = worktree;
  const base = await branchMeant(worktree.base, repository, env);
  const named = base === undefined ? undefined : ((await commitOf(base)) ?? (await commitOf(`origin/${base}`)));
  const commit = named ?? (await commitOf('HEAD'));
  if (commit === undefined)
    throw new Refusal(`The pipe needs a git worktree, but ${repository} has no commit. Make one.`);

  // Git's own bookkeeping of worktrees does not bear two changes at once.
  await inTurn(repository, async () => {
    rmSync(path, { recursive: true, force: true });
    makeFolder(dirname(path));
    const branch = branchPrefix === undefined ? ['--detach'] : ['-B', branchPrefix + slug];
    await inRepository('worktree', 'add', '--quiet', '--force', '--force', ...branch, path, commit);
  });
  for (const file of copy.map((name) => resolve(repository, name)).filter(existsSync)) {
    const inside = relative(repository, file);
    if (!inside.startsWith('..')) cpSync(file, join(path, inside), { recursive: true });
  }
  const baseBranch = named === undefined ? await inRepository('branch', '--show-current') : base;
  return { workspace: path, repository, baseBranch: baseBranch || undefined };
}
