import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { builtFile } from '../../src/host/programs.ts';

const CLIENT = ['Refusal', 'createClient'];
const LOADER = 'checkFiles checkStructure collectWarnings findPipe formatDiagnostic listPipes load parse'.split(' ');

function exportsOf(file) {
  const program = 'console.log(Object.keys(await import(process.argv[1])).join())';
  const args = ['--input-type=module', '-e', program, file];
  return execFileSync(process.execPath, args, { env: {}, encoding: 'utf8' }).trim().split(',');
}

test.each([
  ['client.js', CLIENT],
  ['worker.js', ['createWorker']],
])('%s exports what is promised, and no more', (entry, names) => {
  expect(exportsOf(builtFile(entry))).toEqual(names);
});

test('the main entry exports the loader and the client, and loads neither Temporal nor the parts of the client', () => {
  const copy = mkdtempSync(join(tmpdir(), 'penstock-'));
  const absent = ['client', 'worker', 'worker.js', 'precompiled/temporal-client.js'].map(builtFile);
  try {
    cpSync(builtFile(''), join(copy, 'dist'), { recursive: true, filter: (path) => !absent.includes(path) });
    cpSync(builtFile('../package.json'), join(copy, 'package.json'));
    expect(exportsOf(join(copy, 'dist/index.js'))).toEqual([...CLIENT, ...LOADER].sort());
  } finally {
    rmSync(copy, { recursive: true });
  }
});
