// A machine of its own for an end-to-end test: a home, a state folder, a project and a port, with nothing inherited.
import { type ChildProcessWithoutNullStreams, execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { engineStatus } from '../../src/host/engine/index.ts';
import { end, know } from '../../src/host/engine/processes.ts';
import { builtFile } from '../../src/host/programs.ts';
import type { Environment } from '../../src/host/state-folder.ts';
import { tryParseJson } from '../../src/pipe/json.ts';
import { processesOf, reservePort, systemPath } from './machine.ts';
import { temporalBinary } from './tools.ts';
import { eventually } from './wait.ts';

export { eventually, isAlive } from './wait.ts';

export interface CommandOptions {
  /** Laid over the sandbox's environment; undefined removes a variable. */
  env?: Environment;
  /** Relative to the project. */
  cwd?: string;
  input?: string | Uint8Array;
}

export interface Result {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  /** What stdout holds, if it is JSON. */
  // biome-ignore lint/suspicious/noExplicitAny: tests assert on its shape
  json: any;
}

/** A child process, with what it has printed so far and a promise of its end. */
export type Running = ChildProcessWithoutNullStreams & {
  output: { stdout: string; stderr: string };
  done: Promise<Result>;
};

interface Machine {
  root: string;
  port: number;
  env: Record<string, string>;
  children: Set<Running>;
  release: () => void;
}

export async function createSandbox(options: { env?: Record<string, string> } = {}) {
  const temporal = temporalBinary();
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'penstock-')));
  for (const name of ['home', 'stand-ins', 'tmp']) mkdirSync(join(root, name));
  const { port, reservation } = await reservePort();
  const env = {
    PATH: [join(root, 'stand-ins'), ...systemPath(join(root, 'path'))].join(':'),
    HOME: join(root, 'home'),
    TMPDIR: join(root, 'tmp'),
    LANG: 'C.UTF-8',
    PENSTOCK_HOME: join(root, 'state'),
    PENSTOCK_PORT: String(port),
    PENSTOCK_TEMPORAL_BIN: temporal,
    ...options.env,
  };
  writeFileSync(join(env.HOME, '.gitconfig'), '[user]\nname = Test\nemail = test@example.invalid\n');
  return new Sandbox(
    { root, port, env, children: new Set(), release: () => reservation.close() },
    join(root, 'project'),
  );
}

export class Sandbox {
  readonly #machine: Machine;
  /** Holds everything else. */
  readonly root: string;
  readonly project: string;
  /** The state folder. */
  readonly home: string;
  readonly env: Record<string, string>;
  readonly port: number;
  readonly address: string;

  constructor(machine: Machine, project: string) {
    this.#machine = machine;
    this.root = machine.root;
    this.project = project;
    this.home = join(machine.root, 'state');
    this.env = machine.env;
    this.port = machine.port;
    this.address = `127.0.0.1:${machine.port}`;
    mkdirSync(project, { recursive: true });
  }

  /** Paths are relative to the project. A text that starts with `#!` becomes executable. */
  write(files: Record<string, string | Uint8Array>) {
    for (const [name, content] of Object.entries(files)) {
      const path = resolve(this.project, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content, { mode: typeof content === 'string' && content.startsWith('#!') ? 0o755 : 0o644 });
    }
  }

  read(path: string) {
    return readFileSync(resolve(this.project, path), 'utf8');
  }

  exists(path: string) {
    return existsSync(resolve(this.project, path));
  }

  git(...args: string[]) {
    return execFileSync('git', args, { cwd: this.project, env: this.env, encoding: 'utf8', stdio: 'pipe' }).trim();
  }

  /** Makes the project a repository on `main`, with its files committed. */
  gitInit() {
    this.git('init', '--quiet', '--initial-branch=main');
    this.git('add', '--all');
    this.git('commit', '--quiet', '--allow-empty', '--message=Start');
  }

  /** Puts a program first on PATH. Without a `#!` line it is a bash script. */
  standIn(name: string, script: string) {
    const path = join(this.root, 'stand-ins', name);
    this.write({ [path]: script.startsWith('#!') ? script : `#!/usr/bin/env bash\n${script}\n` });
    return path;
  }

  /** Starts any program in the sandbox. Its stdin stays open unless `input` is given. */
  start(program: string, args: string[], options: CommandOptions = {}): Running {
    const cwd = resolve(this.project, options.cwd ?? '.');
    const child = spawn(program, args, { cwd, env: { ...this.env, ...options.env } });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        output[stream] += text;
      });
    }
    child.stdin.on('error', () => {});
    if (options.input !== undefined) child.stdin.end(options.input);
    const done = new Promise<Result>((settle, reject) => {
      child.once('error', reject);
      child.once('close', (code, signal) => settle({ code, signal, ...output, json: tryParseJson(output.stdout) }));
    });
    const running = Object.assign(child, { output, done });
    this.#machine.children.add(running);
    return running;
  }

  exec(program: string, args: string[], options: CommandOptions = {}) {
    return this.start(program, args, { input: '', ...options }).done;
  }

  /** Starts `penstock` without waiting for it. */
  spawn(args: string[], options: CommandOptions = {}) {
    return this.start(process.execPath, [builtFile('cli/main.js'), ...args], options);
  }

  penstock(args: string[], options: CommandOptions = {}) {
    return this.spawn(args, { input: '', ...options }).done;
  }

  /** Temporal's own CLI, pointed at this sandbox's engine. */
  temporal(args: string[], options: CommandOptions = {}) {
    return this.exec(temporalBinary(), args, { ...options, env: { TEMPORAL_ADDRESS: this.address, ...options.env } });
  }

  /** Another project folder on the same engine. */
  async newProject() {
    return new Sandbox(this.#machine, mkdtempSync(join(this.root, 'project-')));
  }

  /** What a power cut does: kills the engine, the commands and every step. Files stay. */
  async killEverything() {
    for (const child of this.#machine.children) child.kill('SIGKILL');
    const kill = (pids: (number | null)[]) => Promise.all(pids.map((pid) => end(know(pid ?? undefined), 0)));
    await kill(Object.values((await engineStatus(this.env)).pids));
    await eventually(async () => (await kill(processesOf(this.root))).length === 0);
  }

  /** Ends the whole sandbox, with all its projects. */
  async dispose() {
    await this.killEverything();
    this.#machine.release();
    // Far quicker than Node's own removal inside Jest. Copies of read-only files need the second try.
    execFileSync('sh', ['-c', 'rm -rf "$0" 2>/dev/null || { chmod -R u+w "$0" && rm -rf "$0"; }', this.root], {
      env: { PATH: '/bin:/usr/bin' },
    });
  }
}
