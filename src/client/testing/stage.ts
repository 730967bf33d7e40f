// The temporary project that a case runs in, and the environment that it sees.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { TestCase } from '../../formats/index.ts';
import { git } from '../../host/git.ts';
import type { Environment } from '../../host/state-folder.ts';
import type { Pipe } from '../../pipe/model.ts';
import { placeNodes } from '../../pipe/walk.ts';
import type { Settings } from '../session.ts';

/** No key or token is among them, so a script cannot spend money or act in the user's name. */
const INHERITED = /^(PATH|LANG|LC_\w+|TZ|TMPDIR|USER|LOGNAME|SHELL)$/;
const GIT_CONFIG = '[user]\nname = Penstock\nemail = test@penstock.invalid\n[init]\ndefaultBranch = main\n';

export interface Stage {
  project: string;
  env: Environment;
}

/** `root` is an empty folder. Throws if the case's `setup` fails. */
export async function setStage(
  root: string,
  test: TestCase,
  pipe: Pipe,
  settings: Settings,
  signal: AbortSignal,
): Promise<Stage> {
  const project = test.in_place ? settings.project : join(root, 'project');
  const env = environmentFor(root, test, settings.env);
  write(root, { 'home/.gitconfig': GIT_CONFIG });
  for (const [name, script] of Object.entries(test.programs ?? {})) {
    write(join(root, 'bin'), { [name]: script.startsWith('#!') ? script : `#!/usr/bin/env bash\n${script}\n` });
  }
  mkdirSync(project, { recursive: true });
  // With links followed, so that no write goes through one to the original.
  if (test.fixture) cpSync(test.fixture, project, { recursive: true, dereference: true });
  write(project, test.files ?? {});
  if (test.git ?? (!test.in_place && needsRepository(pipe))) {
    await git(project, env, 'init', '--quiet');
    await git(project, env, 'add', '--all');
    await git(project, env, 'commit', '--quiet', '--allow-empty', '--no-gpg-sign', '--message=Start');
  }
  if (test.setup !== undefined) await runSetup(test.setup, { project, env }, signal);
  return { project, env };
}

function environmentFor(root: string, test: TestCase, outer: Environment): Environment {
  const asked = Object.entries(outer).filter(([name]) => INHERITED.test(name) || test.inherit_env?.includes(name));
  const env: Environment = { HOME: join(root, 'home'), ...Object.fromEntries(asked), ...test.env };
  // A temporary folder may itself be inside somebody's repository.
  return { ...env, PATH: [join(root, 'bin'), env.PATH].filter(Boolean).join(delimiter), GIT_CEILING_DIRECTORIES: root };
}

const needsRepository = (pipe: Pipe): boolean =>
  pipe.workspace?.kind === 'worktree' ||
  placeNodes(pipe).some(({ node: { work } }) => work.kind === 'call' && work.isolated);

function write(folder: string, files: Record<string, string>): void {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode: content.startsWith('#!') ? 0o755 : 0o644 });
  }
}

async function runSetup(script: string, { project, env }: Stage, signal: AbortSignal): Promise<void> {
  const options = { cwd: project, env, signal, maxBuffer: Number.POSITIVE_INFINITY };
  const running = promisify(execFile)('bash', ['--norc', '-ec', script, 'setup'], options);
  running.child.stdin?.end();
  await running.catch(({ code, stderr = '' }: { code?: number | string; stderr?: string }) => {
    signal.throwIfAborted();
    throw new Error(`The setup script failed (${code}). ${stderr.trim().slice(-1000)}`.trim());
  });
}
