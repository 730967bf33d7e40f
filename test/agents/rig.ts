// One engine and one scripted model server for a file of tests, each of which gets a project of its own.
import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';
import { readAgentLog } from '../../src/host/agent-log.ts';
import { listFolder, readJson, readJsonLines } from '../../src/host/files.ts';
import type { JournalEntry, RunRecord, SpendEntry } from '../../src/host/run-folder.ts';
import { createSandbox, type Sandbox, toolPath } from '../support/index.ts';
import { type Script, serveModels } from '../support/model-server.ts';

export const NEVER = new Promise(() => {});

/** The three ways to a model that behave alike. `path` is what their file tools call that argument. */
export const WAYS = {
  anthropic: { model: 'anthropic/claude-sonnet-4-5', path: 'path', cli: undefined },
  openai: { model: 'openai/gpt-4o', path: 'path', cli: undefined },
  claude: { model: 'claude-sonnet-4-5', path: 'file_path', cli: 'claude' },
} as const;

export interface Trial {
  /** Keys of the one node, `agent`, whose prompt is "Do the work." */
  node?: object;
  /** Keys of the pipe. */
  pipe?: object;
  script?: Script | Record<string, Script>;
  model?: string;
  /** The real CLI to put on PATH. */
  cli?: 'claude' | 'codex';
  files?: Record<string, string | Uint8Array>;
  env?: Record<string, string | undefined>;
}

let runs = 0;

export function useRig(settings: object = {}) {
  let machine: Sandbox;
  const closers: (() => Promise<unknown>)[] = [];
  beforeAll(async () => {
    machine = await createSandbox();
    machine.write({ [join(machine.home, 'settings.yaml')]: stringify(settings) });
  });
  afterAll(async () => {
    await machine?.dispose();
    await Promise.all(closers.map((close) => close()));
  });

  return async function prepare({ node, pipe, script = ['Done.'], model, cli, files = {}, env: extra }: Trial) {
    const box = await machine.newProject();
    const models = await serveModels(script);
    closers.push(models.close);
    const id = `run-${++runs}`;
    const bin = join(box.root, `bin-${id}`);
    mkdirSync(bin);
    if (cli) symlinkSync(toolPath(cli), join(bin, cli));
    // The CLIs do not take well to being started in one new home all at once.
    const home = join(box.root, `home-${id}`);
    mkdirSync(home);
    const env = { ...models.env, HOME: home, PATH: `${bin}:${box.env.PATH}`, PENSTOCK_MODEL: model, ...extra };
    const writePipe = (keys = node) =>
      box.write({
        'pipe.yaml': stringify({ name: 'trial', nodes: [{ id: 'agent', prompt: 'Do the work.', ...keys }], ...pipe }),
      });
    writePipe();
    box.write(files);

    const penstock = (...args: string[]) => box.penstock([...args, '--json'], { env });
    const folder = () =>
      listFolder(join(box.home, 'runs'))
        .map((key) => join(box.home, 'runs', key))
        .find((path) => readJson<RunRecord>(join(path, 'run.json'))?.run === id) ?? '';
    const launches = () =>
      readJsonLines<JournalEntry>(join(folder(), 'journal.jsonl')).map((one) => join(folder(), one.folder));
    return {
      id,
      box,
      bin,
      models,
      requests: models.requests,
      writePipe,
      penstock,
      launches,
      run: (...args: string[]) => penstock('run', 'pipe.yaml', '--id', id, ...args),
      spending: () => readJsonLines<SpendEntry>(join(folder(), 'spend.jsonl')),
      log: () => readAgentLog(dirname(launches().at(-1) ?? ''), []),
    };
  };
}
