import { inRoot } from '../../scripts/project.mjs';
import { createSandbox } from '../support/index.ts';

let box;
beforeAll(async () => {
  box = await createSandbox();
});
afterAll(() => box.dispose());

async function check(files) {
  const source = await box.newProject();
  source.write(files);
  return source.exec('node', [inRoot('scripts/check-imports.mjs'), source.project]);
}

test('imports that keep the rules pass', async () => {
  const { code, stderr } = await check({
    'workflows/a.ts': "import type { A } from '../activities/a.ts'; import '../pipe/a.ts'; const layout = 1;",
    'client.ts': "import type { Worker } from '@temporalio/worker'; // import './worker.ts'",
    'cli/main.ts': "await import('../worker.ts');",
    'worker.ts': "import '@temporalio/worker';",
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
});

test('each broken rule fails the check, by name', async () => {
  const { code, stderr } = await check({
    'activities/a.ts': "type A = import('../workflows/a.ts').A;",
    'formats/a.ts': "export * from '../host/a.ts';",
    'host/a.ts': "await import('../agents/a.ts'); await import('@temporalio/worker');",
    'misc/a.ts': '',
    'pipe/a.ts': "import 'node:fs';",
    'workflows/a.ts': "import { a } from '../activities/a.ts'; const isOmnePipe = a;",
    'client.ts': "import './host/a.ts';",
    'cli/main.ts': "import '../worker.ts';",
    'worker.ts': "import '@temporalio/worker';",
  });
  expect(code).toBe(1);
  expect(stderr.trim().split('\n')).toEqual(
    [
      'activities/a.ts imports workflows/a.ts',
      'formats/a.ts imports host/a.ts',
      'host/a.ts imports agents/a.ts',
      'misc/a.ts is in no known part',
      'pipe/a.ts imports node:fs',
      'workflows/a.ts imports activities/a.ts',
      'workflows/a.ts names the format omne',
      'client.ts loads @temporalio/worker: client.ts -> host/a.ts',
      'cli/main.ts loads @temporalio/worker: cli/main.ts -> worker.ts',
    ].map((start) => expect.stringContaining(start)),
  );
});
