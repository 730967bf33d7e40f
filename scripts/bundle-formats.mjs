// Nearly every command loads a pipe, and finding and linking some 250 modules took longer than all else in `validate`.
// So the built `formats/index.js` becomes a bundle. Each front end stays a chunk of its own, loaded on demand.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { inRoot } from './project.mjs';

export async function bundleFormats(dist) {
  const folder = join(dist, 'formats');
  const { metafile } = await build({
    entryPoints: [join(folder, 'index.js')],
    outdir: folder,
    allowOverwrite: true,
    bundle: true,
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    format: 'esm',
    // Picks the libraries' ES modules, from which unused code can be left out.
    platform: 'neutral',
    mainFields: ['module', 'main'],
    external: ['node:*'],
    preserveSymlinks: true,
    absWorkingDir: inRoot('.'),
    metafile: true,
    logLevel: 'warning',
  });
  const packages = new Set(
    Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  writeFileSync(join(folder, 'chunks', 'LICENSES.txt'), [...packages].map(licenseOf).join('\n\n'));
}

function licenseOf(path) {
  const file = readdirSync(inRoot(path)).find((name) => /^licen[cs]e/i.test(name));
  if (!file) throw new Error(`${path} has no licence file, so it cannot be bundled.`);
  return `${path.split('node_modules/').at(-1)}\n\n${readFileSync(join(inRoot(path), file), 'utf8')}`;
}
