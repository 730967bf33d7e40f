import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { supersedes } from '../../src/host/engine/build.ts';
import { leaseHolder, takeLease } from '../../src/host/engine/lease.ts';
import { trimLog } from '../../src/host/engine/logs.ts';
import { know } from '../../src/host/engine/processes.ts';
import { listProjects, registerProject } from '../../src/host/projects.ts';
import { readSettings } from '../../src/host/settings.ts';
import { openStateFolder, settingsFile } from '../../src/host/state-folder.ts';

let folder;
beforeEach(() => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'penstock-')));
});
afterEach(() => rmSync(folder, { recursive: true }));

describe('settings', () => {
  const text = 'mail:\r\n  from: Zoë\r\n';

  test.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['Windows-1252', Buffer.from(text, 'latin1')],
  ])('are read from %s', (_, bytes) => {
    writeFileSync(settingsFile(folder), bytes);
    expect(readSettings(folder)).toEqual({ mail: { from: 'Zoë' } });
  });

  test('are empty without a file, or with only comments', () => {
    expect(readSettings(folder)).toEqual({});
    writeFileSync(settingsFile(folder), '# nothing yet\n');
    expect(readSettings(folder)).toEqual({});
  });

  test('that are broken are refused by line, without quoting what may be a key', () => {
    writeFileSync(settingsFile(folder), 'a: 1\ntoken: hush: x\n');
    expect(() => readSettings(folder)).toThrow(/^(?![\s\S]*hush).*settings.yaml is not valid YAML.*line 2/);
    writeFileSync(settingsFile(folder), '- a list\n');
    expect(() => readSettings(folder)).toThrow(/top level/);
  });
});

test('a project is registered once by any path, owner-only, and is listed while its folder is there', async () => {
  const state = openStateFolder(join(folder, 'state'));
  const project = join(folder, 'project');
  mkdirSync(project);
  symlinkSync(project, join(folder, 'link'));
  await registerProject(state, { folder: project, env: { TOKEN: 'old' } });
  await registerProject(state, { folder: join(folder, 'link'), env: { TOKEN: 'new' } });

  expect(listProjects(state)).toEqual([{ folder: project, env: { TOKEN: 'new' } }]);
  const projects = join(state.path, 'projects');
  expect(readdirSync(projects).map((name) => statSync(join(projects, name)).mode & 0o777)).toEqual([0o600]);
  rmSync(project, { recursive: true });
  expect(listProjects(state)).toEqual([]);
});

test('a lease is refused while its holder lives, and passes on when the pid means another process', () => {
  const self = know(process.pid);
  expect(takeLease(folder, { pid: process.pid, identity: 'before-the-reboot' })).toBe(true);
  expect(leaseHolder(folder)).toBeUndefined();
  expect(takeLease(folder, self)).toBe(true);
  expect(takeLease(folder, know(process.ppid))).toBe(false);
  expect(leaseHolder(folder)).toEqual(self);
  expect(readdirSync(folder)).toHaveLength(1);
});

test('a log is cut back under its writer, and its end is kept', () => {
  const log = join(folder, 'worker.log');
  const writer = openSync(log, 'a');
  writeSync(writer, `${'x'.repeat(3_000_000)}last`);
  trimLog(log);
  writeSync(writer, 'next');
  closeSync(writer);
  trimLog(log);
  expect(readFileSync(log, 'utf8')).toBe('next');
  expect(statSync(`${log}.1`).size).toBe(2 * 1024 * 1024);
  expect(readFileSync(`${log}.1`, 'utf8').endsWith('last')).toBe(true);
});

test.each([
  ['0.10.0', 1, true],
  ['0.9.0', 6, true],
  ['0.9.0', 5, false],
  ['0.9.0', 4, false],
  ['0.8.9', 6, false],
])('version %s built at %d supersedes 0.9.0 built at 5: %s', (version, builtAt, expected) => {
  const running = { version: '0.9.0', builtAt: 5, file: folder };
  expect(supersedes({ version, builtAt, file: folder }, running)).toBe(expected);
  expect(supersedes({ version, builtAt, file: folder }, { ...running, file: join(folder, 'removed') })).toBe(true);
});

test('a state folder keeps its id, and one of a newer format is refused', () => {
  expect(openStateFolder(folder).queue).toBe(openStateFolder(folder).queue);
  expect(JSON.parse(readFileSync(join(folder, 'penstock.json'), 'utf8')).format).toBe(1);
  writeFileSync(join(folder, 'penstock.json'), '{"format": 99, "id": "a"}');
  expect(() => openStateFolder(folder)).toThrow(/has format 99.*Upgrade Penstock/);
});
