// Loading modules one by one, and compiling them, took most of a command's time. So the build bundles the two large
// libraries that commands need, and keeps V8's bytecode for each. Another version of Node ignores the bytecode.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { ifExists } from './files.ts';

/** `path` is a file of `dist/precompiled`. The script is returned for the build, which saves its bytecode. */
export function loadPrecompiled<Exports>(path: string): { exports: Exports; script: Script } {
  const cachedData = ifExists(() => readFileSync(`${path}.bytecode`));
  const script = new Script(readFileSync(path, 'utf8'), { filename: path, cachedData });
  const module = { exports: {} as Exports };
  script.runInThisContext()(module, createRequire(path), pathToFileURL(path).href);
  return { exports: module.exports, script };
}
