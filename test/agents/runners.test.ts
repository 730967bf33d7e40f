// What holds on the `api` runner in both protocols and on the real Claude Code alike.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describeWith } from '../support/index.ts';
import { NEVER, useRig, WAYS } from './rig.ts';

const prepare = useRig();
const SCHEMA = { type: 'object', required: ['count'], properties: { count: { type: 'integer' } } };
const MCP_SERVER = fileURLToPath(new URL('shout-server.mjs', import.meta.url));

for (const [name, { path, ...way }] of Object.entries(WAYS)) {
  (way.cli ? describeWith(way.cli) : describe)(name, () => {
    test.concurrent('works with its tools, reports what is denied, and records each reply', async () => {
      const trial = await prepare({
        ...way,
        node: {
          system: 'You are terse.',
          allowed_tools: ['Read', 'write', 'edit', 'Bash(echo:*)'],
          paths: [`../granted-${name}`],
        },
        files: { 'notes.txt': 'alpha\n', '../private.txt': 'not for the agent' },
      });
      const { box, models, requests } = trial;
      const at = (file: string) => ({ [path]: join(box.project, file) });
      symlinkSync('../private.txt', join(box.project, 'link.txt'));
      models.script('', [
        { text: 'Looking.', calls: [['read', at('notes.txt')]] },
        {
          calls: [
            ['edit', { ...at('notes.txt'), old_string: 'alpha', new_string: 'beta' }],
            ['write', { ...at(`../granted-${name}/new.txt`), content: 'new' }],
            ['bash', { command: 'echo from-the-shell' }],
            ['bash', { command: 'echo a && touch made' }],
            ['read', at('link.txt')],
            ['grep', { pattern: 'beta' }],
          ],
        },
        'All done.',
      ]);
      const { json } = await trial.run();

      expect(json.nodes.agent).toMatchObject({ status: 'completed', output: 'All done.' });
      expect([box.read('notes.txt'), box.read(`../granted-${name}/new.txt`), box.exists('made')]).toEqual([
        'beta\n',
        'new',
        false,
      ]);
      const offered = requests[0].tools
        .map((tool) => tool.toLowerCase())
        .filter((tool) => !tool.includes('placeholder'));
      expect(offered.sort()).toEqual(['bash', 'edit', 'read', 'write']);
      expect(requests[0].system).toContain('You are terse.');
      expect(requests[1].results[0].text).toContain('alpha');
      expect(JSON.stringify(requests[2].results)).toContain('from-the-shell');
      expect(JSON.stringify(requests[2].body)).not.toContain('not for the agent');
      for (const denial of ['"touch made" is not among', 'link.txt is outside', 'no such tool']) {
        expect(json.warnings.join('\n')).toContain(denial);
      }
      expect(trial.spending()).toHaveLength(3);
      const usd = name === 'openai' ? (300 * 2.5 + 30 * 10) / 1e6 : (300 * 3 + 30 * 15) / 1e6;
      expect(json.usage).toEqual({ inputTokens: 300, outputTokens: 30, usd: expect.closeTo(usd, 9) });
      const { prompt, events } = trial.log() ?? {};
      expect(prompt).toBe('Do the work.');
      expect(events?.slice(0, 4).map(({ type }) => type)).toEqual(['start', 'text', 'tool_call', 'tool_result']);
    });

    test.concurrent('gives structured output', async () => {
      const script = way.cli ? [{ calls: [['StructuredOutput', { count: 3 }]] }] : ['{"count": 3}'];
      const { run, requests } = await prepare({
        ...way,
        node: { output_schema: SCHEMA, allowed_tools: [], max_turns: 1 },
        script,
      });
      expect((await run()).json.nodes.agent).toMatchObject({ status: 'completed', output: { count: 3 } });
      const { tools, response_format, output_config } = requests[0].body;
      const asked = response_format?.json_schema.schema ?? output_config?.format?.schema ?? tools[0].input_schema;
      expect(asked).toMatchObject(SCHEMA);
    });

    test.concurrent('offers skills, memory, MCP servers and `complete`, and nudges an agent that stops short', async () => {
      const { run, requests } = await prepare({
        ...way,
        node: {
          builtins: ['control', 'memory'],
          outputs: ['answer'],
          loadable_skills: ['poems'],
          mcp: { loud: { command: 'node', args: [MCP_SERVER], env: { ENDING: '${MARK}' } } },
        },
        pipe: { outputs: { answer: '${{ vars.answer }}' } },
        env: { MARK: '!!' },
        files: {
          'skills/poems/SKILL.md': '---\ndescription: Writes verse\n---\nRhyme well.',
          'skills/poems/forms.txt': 'sonnet',
        },
        script: [
          {
            calls: [
              ['load_skill', { name: 'poems' }],
              ['load_skill', { name: 'poems', file: 'forms.txt' }],
              ['mcp__loud__shout', { text: 'hey' }],
            ],
          },
          'That should do.',
          { calls: [['complete', { outputs: { answer: '42' }, summary: 'Worked it out.', status: 'done' }]] },
        ],
      });
      const { json } = await run();
      expect(json).toMatchObject({
        outputs: { answer: '42' },
        nodes: { agent: { output: 'Worked it out.' } },
        warnings: [],
      });
      expect(requests).toHaveLength(3);
      expect(requests[0].system).toContain('- poems: Writes verse');
      expect(requests[0].tools.join()).toContain('remember');
      const results = requests[1].results.toSorted((a, b) => a.id.localeCompare(b.id)).map(({ text }) => text);
      expect(results).toEqual([
        expect.stringMatching(/Rhyme well.*forms.txt/s),
        'sonnet',
        expect.stringContaining('HEY!!'),
      ]);
      expect(requests[2].prompt).toContain('not finished until you call');
    });

    test.concurrent('waits out a rate limit in a new process, and goes on from the last turn', async () => {
      const times: number[] = [];
      const { run, requests, launches, box } = await prepare({
        ...way,
        node: { allowed_tools: ['bash'] },
        script: () =>
          [
            { calls: [['bash', { command: 'echo once >> count' }]] },
            { status: 429, headers: { 'retry-after': '3' } },
            'Done.',
          ][times.push(Date.now()) - 1],
      });
      expect((await run()).json.nodes.agent).toMatchObject({ status: 'completed', output: 'Done.' });
      expect(times[2] - times[1]).toBeGreaterThanOrEqual(3000);
      expect(launches().map((folder) => folder.split('/').slice(-2).join('/'))).toEqual(['1.1/body.1', '1.1/body.2']);
      expect([requests[2].results.length, box.read('count')]).toEqual([1, 'once\n']);
    });

    if (name === 'anthropic') return;

    test.concurrent('fails at once on a bad key, whatever retries the node has', async () => {
      const { run, requests } = await prepare({ ...way, node: { retry: { attempts: 3 } }, script: [{ status: 401 }] });
      expect((await run()).json.nodes.agent).toMatchObject({
        errorKind: 'auth',
        error: expect.stringContaining('_API_KEY'),
      });
      expect(requests).toHaveLength(1);
    });

    test.concurrent('stops at its budget, and goes on with the same conversation under a higher one', async () => {
      const work = { calls: [['bash', { command: 'echo x >> count' }]] };
      const { id, run, penstock, requests, box } = await prepare({
        ...way,
        node: { allowed_tools: ['bash'] },
        pipe: { budget: { tokens: 200, usd: 5 } },
        script: [work, work, 'Done.'],
      });
      expect((await run()).json.nodes.agent).toMatchObject({
        errorKind: 'budget',
        error: expect.stringContaining('220 of 200'),
      });
      expect(requests).toHaveLength(2);
      const { json } = await penstock('retry', id, '--budget-tokens', '1000');
      expect(json).toMatchObject({ status: 'completed', usage: { inputTokens: 300 } });
      expect([requests[2].results.length, box.read('count')]).toEqual([2, 'x\nx\n']);
    });

    test.concurrent('lets two nodes branch from one conversation', async () => {
      const branch = (id: string, after: string) => ({
        id,
        prompt: `Then ${id}.`,
        continue_from: 'first',
        depends_on: [after],
      });
      const { run, requests } = await prepare({
        ...way,
        pipe: {
          nodes: [
            { id: 'first', prompt: 'Begin.' },
            branch('left', 'first'),
            { ...branch('right', 'left'), system: 'Be new.' },
          ],
        },
        script: ['One.', 'Two.', 'Three.'],
      });
      expect((await run()).json).toMatchObject({ status: 'completed', warnings: [], usage: { inputTokens: 300 } });
      expect(requests.map(({ said }) => said)).toEqual([[], ['One.'], ['One.']]);
      expect(requests[2].prompt).toMatch(/Begin\..*Then right\./s);
      expect(requests[2].prompt).not.toContain('Then left.');
      expect(requests[2].system).toContain('Be new.');
    });

    test.concurrent('ends an agent that is silent, and one that takes too many turns', async () => {
      const nodes = [
        { id: 'silent', prompt: 'Hang.', idle_timeout: '1s' },
        { id: 'busy', prompt: 'Spin.', max_turns: 2, allowed_tools: ['bash'] },
      ];
      const script = { 'Hang.': [{ hold: NEVER }], 'Spin.': [{ calls: [['bash', { command: 'true' }]] }] };
      const { run, models } = await prepare({ ...way, pipe: { nodes }, script });
      expect((await run()).json.nodes).toMatchObject({
        silent: { errorKind: 'timeout', error: 'The agent was silent for 1 s.' },
        busy: { errorKind: 'agent', error: expect.stringContaining('2 turns') },
      });
      expect(models.requestsFor('Spin.')).toHaveLength(2);
    });
  });
}
