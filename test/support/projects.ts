// One engine for a file of tests, each of which runs pipes in a project of its own.
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createClient } from '../../src/client.ts';
import { engineStatus } from '../../src/host/engine/index.ts';
import { createSandbox, eventually, type Sandbox, toolPath } from './index.ts';
import { serveModels, type Turn } from './model-server.ts';

export const example = (...path: string[]) =>
  join(fileURLToPath(new URL('../../definitions', import.meta.url)), ...path);

export function useProjects() {
  let machine: Sandbox;
  const closers: (() => unknown)[] = [];
  beforeAll(async () => {
    machine = await createSandbox();
    await machine.penstock(['engine', 'up']);
  });
  afterAll(async () => {
    await Promise.all(closers.map((close) => close()));
    await machine?.dispose();
  });

  /** A text that starts with `#!` under `bin/` is first on PATH. */
  return async function newProject(files = {}, extraEnv = {}) {
    const box = await machine.newProject();
    box.write(files);
    const [bin, home] = [join(box.project, 'bin'), `${box.project}-home`];
    for (const folder of [bin, home]) mkdirSync(folder, { recursive: true });
    const env = { ...box.env, HOME: home, PATH: `${bin}:${box.env.PATH}`, ...extraEnv };

    async function run(pipe: string, options = {}) {
      const client = createClient({ env, project: box.project });
      try {
        return await (await client.start(pipe, options)).wait();
      } finally {
        await client.close();
      }
    }

    /** Points the project's runs at a scripted model service. */
    async function serve(scripts: Parameters<typeof serveModels>[0]) {
      const models = await serveModels(scripts);
      closers.push(models.close);
      Object.assign(env, models.env);
      return models;
    }

    return {
      box,
      home,
      run,
      serve,
      penstock: (...args: string[]) => box.penstock(args, { env }),
      copyExample: (name: string) => cpSync(example(name), join(box.project, 'definitions', name), { recursive: true }),
      installClaude: () => symlinkSync(toolPath('claude'), join(bin, 'claude')),
      /** A model's turn that arrives only after the worker has been killed. */
      async afterWorkerKill(turn: Turn | string) {
        const { worker } = await eventually(async () => {
          const { pids } = await engineStatus(box.env);
          return pids.worker !== null && pids;
        });
        process.kill(worker as number, 'SIGKILL');
        await eventually(async () => ![worker, null].includes((await engineStatus(box.env)).pids.worker));
        return turn;
      },
    };
  };
}
