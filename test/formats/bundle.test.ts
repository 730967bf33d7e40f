import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { globSync } from 'tinyglobby';
import { load } from '../../src/formats/index.ts';
import { builtFile } from '../../src/host/programs.ts';
import { corpus } from '../support/shared.ts';
import { project } from './support.ts';

test('the built package, which is bundled, loads every file as the source does', async () => {
  const home = project({ 'schema.yaml': 'name: p\nnodes: [{ id: a, bash: x, output_schema: { type: 1 } }]' });
  const folders = [home, fileURLToPath(new URL('../../definitions', import.meta.url)), corpus()];
  const paths = folders.flatMap((cwd) => globSync('**/*.{yaml,yml,md}', { cwd, dot: true, absolute: true }));
  const options = { project: home, env: { HOME: home } };
  const program = `
    const { load } = await import(process.argv[1]);
    const [paths, options] = JSON.parse(process.argv[2]);
    console.log(JSON.stringify(await Promise.all(paths.map((path) => load(path, options)))));`;
  const args = ['--input-type=module', '-e', program, builtFile('index.js'), JSON.stringify([paths, options])];
  const built = JSON.parse(execFileSync(process.execPath, args, { env: {}, encoding: 'utf8', maxBuffer: 2 ** 28 }));
  expect(built[0].diagnostics).toMatchObject([{ code: 'invalid-schema' }]);
  for (const [at, path] of paths.entries()) expect(built[at]).toEqual(await load(path, options));
});
