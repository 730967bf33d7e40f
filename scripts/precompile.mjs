// Makes the bundles that `src/host/precompiled.ts` loads: Temporal's client, and the formats with YAML and zod.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { inRoot } from './project.mjs';

/** Bytecode is kept only for functions that have run, so each library is put to some use first. */
const LIBRARIES = {
  'temporal-client': {
    entry: () => inRoot('node_modules/@temporalio/client/lib/index.js'),
    options: { platform: 'node' },
    async use({ Connection, WorkflowClient }) {
      const connection = Connection.lazy();
      new WorkflowClient({ connection }).getHandle('any');
      await connection.close();
    },
  },
  formats: {
    entry: (dist) => join(dist, 'formats/index.js'),
    // Picks the libraries' ES modules, from which unused code can be left out.
    options: { platform: 'neutral', mainFields: ['module', 'main'], external: ['node:*'] },
    use: ({ load }) => load(inRoot('definitions/repo-report.yaml'), { project: inRoot('.'), env: {} }),
  },
};

export async function precompile(dist) {
  const { loadPrecompiled } = await import(pathToFileURL(join(dist, 'host/precompiled.js')));
  const folder = join(dist, 'precompiled');
  const packages = new Set();
  mkdirSync(folder);

  for (const [name, { entry, options, use }] of Object.entries(LIBRARIES)) {
    const outfile = join(folder, `${name}.js`);
    const { metafile } = await build({
      ...options,
      entryPoints: [entry(dist)],
      outfile,
      bundle: true,
      format: 'cjs',
      banner: { js: '(function (module, require, moduleUrl) {"use strict"; var exports = module.exports;' },
      footer: { js: '})' },
      define: { 'import.meta.url': 'moduleUrl' },
      preserveSymlinks: true,
      absWorkingDir: inRoot('.'),
      metafile: true,
      logLevel: 'warning',
    });
    const { exports, script } = loadPrecompiled(outfile);
    await use(exports);
    writeFileSync(`${outfile}.bytecode`, script.createCachedData());
    if (name === 'formats') writeFileSync(entry(dist), standIn(name, Object.keys(exports)));
    for (const path of Object.keys(metafile.inputs)) packages.add(/^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0]);
  }
  writeFileSync(join(folder, 'LICENSES.txt'), [...packages].filter(Boolean).map(licenseOf).join('\n\n'));
}

/** Takes the place of the module that was bundled, so that its importers need not know. */
const standIn = (name, names) => `import { loadPrecompiled } from '../host/precompiled.js';
import { builtFile } from '../host/programs.js';
export const { ${names.join(', ')} } = loadPrecompiled(builtFile('precompiled/${name}.js')).exports;
`;

function licenseOf(path) {
  const { name, license } = JSON.parse(readFileSync(join(inRoot(path), 'package.json'), 'utf8'));
  const file = readdirSync(inRoot(path)).find((other) => /^licen[cs]e/i.test(other));
  if (!file && !license) throw new Error(`${path} names no licence, so it cannot be bundled.`);
  return `${name}\n\n${file ? readFileSync(join(inRoot(path), file), 'utf8') : license}`;
}
