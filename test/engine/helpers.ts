import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot } from '../../scripts/project.mjs';
import { engineStatus } from '../../src/host/engine/index.ts';
import { createSandbox, type Sandbox } from '../support/index.ts';

export const pidsOf = async (box: Sandbox) => (await engineStatus(box.env)).pids;

/** A test body with a sandbox to itself. */
export const inSandbox = (body: (box: Sandbox) => Promise<void>) => async () => {
  const box = await createSandbox();
  try {
    await body(box);
  } finally {
    await box.dispose();
  }
};

/** Another installation of this build, stamped as built `laterMs` after it. Returns its `dist` folder. */
export function copyOfBuild(box: Sandbox, name: string, laterMs: number) {
  const copy = join(box.root, name);
  for (const path of ['dist', 'package.json']) cpSync(inRoot(path), join(copy, path), { recursive: true });
  symlinkSync(inRoot('node_modules'), join(copy, 'node_modules'));
  const stamp = JSON.parse(readFileSync(inRoot('dist/build.json'), 'utf8'));
  writeFileSync(join(copy, 'dist/build.json'), JSON.stringify({ ...stamp, builtAt: stamp.builtAt + laterMs }));
  return join(copy, 'dist');
}

/** Calls `ensureEngine` in a process of its own, as a command would. */
export function ensureFrom(box: Sandbox, dist = inRoot('dist')) {
  const script = 'import(process.argv[1]).then(({ ensureEngine }) => ensureEngine(process.env))';
  return box.exec('node', ['-e', script, join(dist, 'host/engine/index.js')]);
}
