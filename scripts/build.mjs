// Compiles the source, then bundles the workflow so that no worker has to run webpack when it starts.
// The result replaces dist/ in one move at the end, because a running engine starts its programs from there.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { precompile } from './precompile.mjs';
import { inRoot, sourceDigest } from './project.mjs';

const work = inRoot('.cache/build');
const draft = join(work, 'dist');
const { version } = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
const source = sourceDigest();

rmSync(work, { recursive: true, force: true });
mkdirSync(draft, { recursive: true });
try {
  execFileSync(inRoot('node_modules/.bin/tsc'), ['-p', inRoot('tsconfig.json'), '--outDir', draft], {
    stdio: 'inherit',
  });
} catch (error) {
  if (!error.status) throw error;
  process.exit(error.status);
}
chmodSync(join(draft, 'cli/main.js'), 0o755);
await precompile(draft);

const { code } = await bundleWorkflowCode({
  workflowsPath: join(draft, 'workflows/index.js'),
  logger: new DefaultLogger('ERROR'),
});
// Temporal requires a source map. The real one is three quarters of the file, and is parsed at every start.
const emptyMap = btoa(JSON.stringify({ version: 3, file: 'workflow-bundle.js', sources: [], names: [], mappings: '' }));
const mapAt = code.lastIndexOf('base64,') + 'base64,'.length;
// The SDK takes a stack trace for every promise, which costs each step a millisecond and shows only the interpreter.
// This follows the SDK's own first line, because `Error` is frozen before any workflow code loads.
const script = code.slice(0, mapAt).replace('\n', '\nError.stackTraceLimit = 0;');
writeFileSync(join(draft, 'workflow-bundle.js'), script + emptyMap);

writeFileSync(join(draft, 'build.json'), JSON.stringify({ version, builtAt: Date.now(), source }));
if (existsSync(inRoot('dist'))) renameSync(inRoot('dist'), join(work, 'previous'));
renameSync(draft, inRoot('dist'));
rmSync(work, { recursive: true });
