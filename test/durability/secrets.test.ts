import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { maskStream } from '../../src/host/secrets.ts';
import { folderOf, historiesOf, mark, sharedEngine, textOfHistory, waitFor } from '../support/pipes.ts';

const { project } = sharedEngine();
const env = { DEPLOY_PASSWORD: 'hunter2-"quoted"-zebra', ANTHROPIC_API_KEY: 'sk-test-walrus-0123456789' };
const ANY_PART = /hunter2|zebra|walrus/;

test('secrets reach later nodes whole, and nothing that is shown or sent to Temporal holds any part of one', async () => {
  const box = await project({
    name: 'secretive',
    secrets: ['DEPLOY_PASSWORD'],
    inputs: { given: { type: 'string' } },
    nodes: [
      { id: 'leak', bash: 'echo "$DEPLOY_PASSWORD $ANTHROPIC_API_KEY"; echo "$DEPLOY_PASSWORD" >&2' },
      { id: 'at-the-cut', bash: 'printf "%190s$DEPLOY_PASSWORD%9000s"' },
      {
        id: 'as-json',
        bash: `node -p 'JSON.stringify({ p: process.env.DEPLOY_PASSWORD })'`,
        output_schema: { type: 'object' },
      },
      { id: 'complain', bash: 'printf "$DEPLOY_PASSWORD%990s." >&2; exit 1', retry: 2, continue_on_error: true },
      { id: 'ask', approval: { message: 'Use ${{ nodes.leak.output }}?', deadline: '100ms' }, continue_on_error: true },
      {
        id: 'use',
        when: 'inputs.given == nodes.as-json.output.p',
        depends_on: ['complain', 'ask', 'at-the-cut'],
        bash: `echo \${{ nodes.leak.output }} > got; ${mark('use')}; ${waitFor('go')}`,
      },
    ],
    outputs: { leak: '${{ nodes.leak.output }}' },
  });
  const shown = async () => {
    const results = await Promise.all(
      [
        ['status', box.name],
        ['status', box.name, '--json'],
        ['logs', box.name],
      ].map((args) => box.penstock(args)),
    );
    return results.map(({ stdout, stderr }) => stdout + stderr).join('\n');
  };
  await box.detach(['--input', `given=${env.DEPLOY_PASSWORD}`], { env });
  await box.reached('use');
  const whileOpen = await shown();
  box.write({ go: '' });
  const { json, stdout, stderr } = await box.wait();

  expect(box.read('got')).toBe(`${env.DEPLOY_PASSWORD} ${env.ANTHROPIC_API_KEY}\n`);
  expect(json).toMatchObject({ status: 'completed', outputs: { leak: '*** ***' } });
  for (const output of [whileOpen, await shown()]) expect(output).toContain('*** ***');
  const workerLog = readFileSync(join(box.home, 'engine', 'worker.log'), 'utf8');
  const history = textOfHistory(await historiesOf(box, box.name));
  expect(history).toContain('at-the-cut');
  for (const output of [whileOpen, await shown(), stdout, stderr, workerLog, history])
    expect(output).not.toMatch(ANY_PART);

  expect(existsSync(join(folderOf(box, box.name), 'environment.json'))).toBe(false);
  expect(readdirSync(join(box.home, 'tickets'))).toEqual([]);
  const paths = [box.home, ...readdirSync(box.home, { recursive: true }).map((name) => join(box.home, name))];
  expect(paths.filter((path) => (lstatSync(path).isSymbolicLink() ? false : lstatSync(path).mode & 0o077))).toEqual([]);
});

test("a step's own files get the usual permissions", async () => {
  const box = await project({ name: 'umask', nodes: [{ id: 'a', bash: 'umask' }] });
  expect(Number.parseInt((await box.run()).json.nodes.a.output, 8)).toBe(process.umask());
});

test('a secret is masked wherever a stream is cut', async () => {
  const pieces = fc.array(fc.constantFrom('sécret', 'séc', 'ret', 's', ' '));
  await fc.assert(
    fc.asyncProperty(pieces, fc.integer({ min: 1, max: 9 }), async (parts, size) => {
      const bytes = Buffer.from(parts.join(''));
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
        bytes.subarray(at * size, (at + 1) * size),
      );
      expect(await text(Readable.from(chunks).pipe(maskStream(['sécret'])))).toBe(
        parts.join('').replaceAll('sécret', '***'),
      );
    }),
    { seed: 7 },
  );
});

test('a secret that the pipe renames, or that a retry no longer has, stays hidden', async () => {
  const box = await project({
    name: 'rotated',
    secrets: ['TOKEN'],
    env: { TOKEN: '${{ env.CI_PAT }}' },
    inputs: { given: { type: 'string' } },
    nodes: [
      { id: 'leak', bash: 'echo $TOKEN' },
      { id: 'use', bash: 'echo ${{ nodes.leak.output }} $TOKEN | tee got; [ $TOKEN = new-zebra ]' },
    ],
    outputs: { both: '${{ nodes.use.output }}' },
  });
  await box.run(['--input', 'given=old-walrus'], { env: { CI_PAT: 'old-walrus' } });
  const first = await historiesOf(box, box.name);
  const { json, stdout, stderr } = await box.retry([], { env: { CI_PAT: 'new-zebra' } });
  expect([json.outputs.both, box.read('got')]).toEqual(['*** ***', 'old-walrus new-zebra\n']);
  const logs = await box.penstock(['logs', box.name]);
  expect(stdout + stderr + logs.stdout + textOfHistory([first, await historiesOf(box, box.name)])).not.toMatch(
    ANY_PART,
  );
});
