// Installs and builds, each only if it is missing or out of date.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { inRoot, sourceDigest } from './project.mjs';

const readJson = (path) => (existsSync(inRoot(path)) ? JSON.parse(readFileSync(inRoot(path), 'utf8')) : undefined);

/** Output goes to stderr, so that stdout holds only the result of what is being set up for. */
function step(title, program, args) {
  console.error(title);
  const { status, error } = spawnSync(program, args, { cwd: inRoot(''), stdio: ['ignore', 2, 2] });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  const installed = readJson('node_modules/.package-lock.json')?.packages ?? {};
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, wanted]) => path === '' || wanted.optional || installed[path]?.version === wanted.version,
  );
}

if (!isInstalled())
  step('Installing dependencies', 'npm', ['ci', '--include=dev', '--ignore-scripts', '--prefer-offline']);
if (readJson('dist/build.json')?.source !== sourceDigest()) step('Building', process.execPath, ['scripts/build.mjs']);
