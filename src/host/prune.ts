// Removes closed runs from the state folder, and never the only copy of someone's work unless told to.
import { execFile } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf } from '../pipe/failure.ts';
import { ifExists, listFolder, readJson } from './files.ts';
import { isRunKey, type RunFolder, type RunRecord, runFolder, runsFolder } from './run-folder.ts';
import type { StateFolder } from './state-folder.ts';

export interface PruneOptions {
  /** Milliseconds since the epoch. */
  endedBefore: number;
  dryRun: boolean;
  force: boolean;
}

export interface Pruning {
  removed: { run: string; folder: string; worktrees: string[] }[];
  /** Runs that are old enough, but stay. */
  kept: { run: string; folder: string; reason: string }[];
}

export async function pruneRuns(state: StateFolder, options: PruneOptions): Promise<Pruning> {
  const pruning: Pruning = { removed: [], kept: [] };
  for (const key of listFolder(runsFolder(state)).filter(isRunKey)) {
    const folder = runFolder(state, key);
    if (existsSync(folder.openMark) || endedAt(folder) > options.endedBefore) continue;
    const entry = { run: key, folder: folder.path };
    try {
      const record = readJson<RunRecord>(folder.record);
      entry.run = record?.run ?? key;
      const worktrees = worktreesOf(folder, record);
      if (!options.force) for (const worktree of worktrees) await checkSaved(worktree);
      // A retry may have opened the run while git was looking.
      if (existsSync(folder.openMark)) continue;
      if (!options.dryRun) await remove(folder, worktrees, options.force);
      pruning.removed.push({ ...entry, worktrees });
    } catch (error) {
      pruning.kept.push({ ...entry, reason: messageOf(error) });
    }
  }
  return pruning;
}

/** The report is the last thing that a run writes. */
const endedAt = (folder: RunFolder): number =>
  (ifExists(() => statSync(folder.report)) ?? ifExists(() => statSync(folder.path)))?.mtimeMs ??
  Number.POSITIVE_INFINITY;

function worktreesOf(folder: RunFolder, record: RunRecord | undefined): string[] {
  const isolated = join(folder.path, 'worktrees');
  const paths = [
    ...listFolder(isolated).map((name) => join(isolated, name)),
    ...(record?.repository ? [record.workspace] : []),
  ];
  return [...new Set(paths)].filter((path) => existsSync(path));
}

async function checkSaved(worktree: string): Promise<void> {
  if (await git(worktree, 'status', '--porcelain', '--untracked-files=normal', '--ignore-submodules=none')) {
    throw new Error(`${worktree} has uncommitted work.`);
  }
  if (await git(worktree, 'rev-list', '-1', 'HEAD', '--not', '--branches', '--tags', '--remotes')) {
    throw new Error(`${worktree} has commits that are on no branch.`);
  }
}

/** Branches stay. Git refuses to remove a main working tree, however much it is forced. */
async function remove(folder: RunFolder, worktrees: string[], force: boolean): Promise<void> {
  for (const worktree of worktrees) {
    try {
      await git(worktree, 'worktree', 'remove', ...(force ? ['--force', '--force'] : []), worktree);
    } catch (error) {
      // One that has lost its repository goes with the run's folder if it is in there, and is otherwise not ours to delete.
      if (!force || !worktree.startsWith(`${folder.path}/`)) throw error;
    }
  }
  await rm(folder.path, { recursive: true, force: true });
}

/** The git folder is named, so that git never goes looking in the folders above, or where a variable points. */
async function git(worktree: string, ...args: string[]): Promise<string> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^GIT_(?!CONFIG)/.test(name)));
  const place = [`--git-dir=${join(worktree, '.git')}`, `--work-tree=${worktree}`, '-c', 'core.fsmonitor=false'];
  try {
    const options = { cwd: worktree, env, maxBuffer: Number.POSITIVE_INFINITY };
    return (await promisify(execFile)('git', [...place, ...args], options)).stdout;
  } catch (error) {
    const cause = (error as { stderr?: string }).stderr?.trim() || messageOf(error);
    throw new Error(`git cannot work in ${worktree}: ${cause}`);
  }
}
