import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { end, know } from '../../src/host/engine/processes.ts';
import { identify } from '../../src/host/process-identity.ts';
import { createSandbox, eventually, isAlive } from '../support/index.ts';

let box;
beforeAll(async () => {
  box = await createSandbox();
});
afterAll(() => box.dispose());

test('a process keeps one identity while it lives, whatever its name, and has none after', async () => {
  const program = join(box.project, 'a) Z (b');
  symlinkSync('/bin/cat', program);
  const child = box.start(program, []);
  const identity = identify(child.pid);
  expect(identity).toEqual(expect.any(String));
  child.stdin.write('running');
  await once(child.stdout, 'data');
  expect(identify(child.pid)).toBe(identity);
  child.stdin.end();
  await child.done;
  expect(identify(child.pid)).toBeUndefined();
});

test('a zombie has no identity, nor has a number that is no pid', async () => {
  const parent = box.start('sh', ['-c', 'sleep 0.2 & echo $!; exec sleep 60']);
  const zombie = Number(await once(parent.stdout, 'data'));
  await eventually(() => identify(zombie) === undefined);
  expect(() => process.kill(zombie, 0)).not.toThrow();
  expect([0, -1, Number.NaN].map(identify)).toEqual([undefined, undefined, undefined]);
});

test('a process is ended only on proof, and killed if it will not go', async () => {
  const child = box.start('sh', ['-c', 'trap "" TERM; echo; exec sleep 60']);
  await once(child.stdout, 'data');
  expect(await end({ pid: child.pid, identity: 'an earlier process' }, 0)).toBe(false);
  expect(isAlive(child.pid)).toBe(true);
  expect(await end(know(child.pid), 50)).toBe(true);
  expect((await child.done).signal).toBe('SIGKILL');
});
