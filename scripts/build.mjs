// Compiles the source, then bundles the workflow so that no worker has to run webpack when it starts.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const inRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

rmSync(inRoot('dist'), { recursive: true, force: true });
execFileSync(inRoot('node_modules/.bin/tsc'), ['-p', inRoot('tsconfig.json')], { stdio: 'inherit' });
if (existsSync(inRoot('dist/cli/main.js'))) chmodSync(inRoot('dist/cli/main.js'), 0o755);

if (existsSync(inRoot('dist/workflows/index.js'))) {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: inRoot('dist/workflows/index.js'),
    logger: new DefaultLogger('ERROR'),
  });
  writeFileSync(inRoot('dist/workflow-bundle.js'), code);
}
