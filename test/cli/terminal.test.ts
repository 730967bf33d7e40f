import { builtFile } from '../../src/host/programs.ts';
import { eventually } from '../support/index.ts';
import { sharedEngine, waitFor } from '../support/pipes.ts';
import { onTerminal } from '../support/terminal.ts';

const { project } = sharedEngine();

test('on a terminal, run redraws its table and asks for approvals', async () => {
  const box = await project({
    name: 'asks',
    nodes: [
      { id: 'draft', bash: `${waitFor('go')}; echo "draft \${{ nodes.ok.comment }}"`, next: 'ok' },
      { id: 'ok', approval: 'Ship ${{ nodes.draft.output }}?', next: { approve: 'end', reject: 'draft' } },
    ],
  });
  const command = onTerminal([
    'sh',
    '-c',
    'stty rows 24 cols 100; exec "$@"',
    'sh',
    process.execPath,
    builtFile('cli/main.js'),
    'run',
    'asks',
    '--id',
    'asks',
  ]);
  const run = box.start('script', command, { env: { TERM: 'xterm' } });
  async function answer(question, typed) {
    await eventually(() => expect(run.output.stdout.split(question)[1]).toContain('Approve? y / n:'), {
      timeoutMs: 90_000,
    });
    run.stdin.write(typed);
  }
  await eventually(() => expect(run.output.stdout).toMatch(/running.*\[2K/s), { timeoutMs: 90_000 });
  box.write({ go: '' });
  await answer('Ship draft ?', 'n\nshorter\n');
  await answer('Ship draft shorter?', 'y\n\n');
  const { code } = await run.done;
  expect([code, (await box.status()).order]).toEqual([0, ['draft', 'ok', 'draft', 'ok']]);
});
