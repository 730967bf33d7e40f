// A workflow through the real Claude Code, against a scripted model.
import { useRig } from '../agents/rig.ts';
import { describeWith } from '../support/index.ts';
import { inRow, workflow } from './support.ts';

describeWith('claude')('an Archon workflow on the claude runner', () => {
  const prepare = useRig();

  test.concurrent('shares conversations, keeps to tool lists and hooks, and gives structured output', async () => {
    const schema = { type: 'object', required: ['kind'], properties: { kind: { type: 'string' } } };
    const refusal = {
      hookSpecificOutput: {
        hookEventName: 'PreToolUse',
        permissionDecision: 'deny',
        permissionDecisionReason: 'No globs today.',
      },
    };
    const nodes = inRow(
      {
        id: 'one',
        prompt: 'ONE $ARTIFACTS_DIR',
        denied_tools: ['Bash'],
        hooks: { PreToolUse: [{ matcher: 'Glob', response: refusal }] },
      },
      { id: 'look', bash: 'cat "$ARTIFACTS_DIR/note"' },
      { id: 'two', prompt: 'TWO $look.output', allowed_tools: [], output_format: schema, model: 'small' },
      {
        id: 'three',
        prompt: 'THREE $two.output.kind',
        when: "$two.kind == 'bug'",
        context: 'fresh',
        allowed_tools: ['Read'],
      },
    );
    const write = ({ prompt }) => ['Write', { file_path: `${/ONE (\S+)/.exec(prompt)[1]}/note`, content: 'noted' }];
    const { penstock, requests } = await prepare({
      cli: 'claude',
      files: { '.archon/workflows/flow.yaml': workflow(nodes, { name: 'flow', provider: 'claude', model: 'medium' }) },
      script: {
        THREE: ['Third.'],
        TWO: [{ calls: [['StructuredOutput', { kind: 'bug' }]] }],
        ONE: (request) =>
          request.results.length > 0
            ? 'Written.'
            : { text: 'Writing.', calls: [write(request), ['Glob', { pattern: '*' }]] },
      },
    });
    const { json } = await penstock('run', 'flow');
    expect(json).toMatchObject({
      status: 'completed',
      nodes: { one: { output: 'Writing.\nWritten.' }, two: { output: { kind: 'bug' } }, three: { output: 'Third.' } },
    });
    const [first, second, two, three] = requests;
    expect([first.tools.includes('Write'), first.tools.includes('Bash')]).toEqual([true, false]);
    expect(JSON.stringify(second.results)).toContain('No globs today.');
    expect(two).toMatchObject({
      model: expect.stringContaining('haiku'),
      said: ['Writing.', 'Written.'],
      prompt: expect.stringMatching(/ONE[\s\S]*TWO noted/),
    });
    expect(two.tools.filter((tool) => first.tools.includes(tool) && !tool.includes('Placeholder'))).toEqual([]);
    expect(three).toMatchObject({
      model: expect.stringContaining('sonnet'),
      said: [],
      prompt: expect.stringContaining('THREE bug'),
    });
    expect(['Read', 'Write'].map((tool) => three.tools.includes(tool))).toEqual([true, false]);
  });

  test.concurrent("persist_session goes on from the last run's conversation, in another worktree", async () => {
    const { box, penstock, requests } = await prepare({
      cli: 'claude',
      files: {
        '.archon/workflows/flow.yaml': workflow([{ id: 'chat', prompt: '$ARGUMENTS', persist_session: true }], {
          name: 'flow',
        }),
      },
      script: ['Hello.', 'Hello again.'],
    });
    box.gitInit();
    await penstock('run', 'flow', 'Monday');
    await penstock('run', 'flow', 'Tuesday');
    expect(requests[1]).toMatchObject({ said: ['Hello.'], prompt: expect.stringMatching(/Monday[\s\S]*Tuesday/) });
  });
});
