// What the scripts share. Only Node's own modules may be used here: it runs before anything is installed.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const inRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Every file under a folder, relative to it. */
export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort();

/** Changes whenever a build would give another result. */
export function sourceDigest() {
  const sources = filesIn(inRoot('src')).map((name) => `src/${name}`);
  const hash = createHash('sha256');
  for (const path of [...sources, 'package.json', 'tsconfig.json', 'scripts/build.mjs', 'scripts/precompile.mjs']) {
    hash.update(`${path}\0`).update(readFileSync(inRoot(path)));
  }
  return hash.digest('hex');
}
