// What only one runner does, and what happens around any of them.
import { join } from 'node:path';
import { describeWith, serveSmallModel } from '../support/index.ts';
import { useRig, WAYS } from './rig.ts';

const prepare = useRig({
  prices: { 'custom-free/*': 0 },
  runners: { echo: { command: 'echo-agent', args: ['--quiet'], model_args: ['--model={model}'] } },
});
const SCHEMA = {
  type: 'object',
  required: ['ok'],
  properties: { ok: { type: 'boolean' } },
  additionalProperties: false,
};
const { model } = WAYS.openai;

describe('api', () => {
  test.concurrent('attaches context files and frozen skills, applies tuning, and feeds a failed check back', async () => {
    const node = {
      context_files: ['docs/*.md', 'none/*'],
      skills: ['tidy'],
      output_file: 'out/result.json',
      retry: { attempts: 2 },
      ...{ temperature: 0.2, max_output_tokens: 77, effort: 'low' },
    };
    const files = {
      'docs/a.md': Buffer.from('\ufeffcafé', 'utf16le'),
      'skills/tidy/SKILL.md': 'Keep it tidy.',
      'skills/tidy/list.txt': 'as it was',
      'out/result.json': 'stale',
    };
    const { run, requests, box, models } = await prepare({ model, node, files });
    models.script('', ({ prompt, results }) => {
      box.write({ 'skills/tidy/list.txt': 'edited meanwhile' });
      if (!prompt.includes('Validation failed') || results.length > 0) return 'Done.';
      return {
        calls: [
          ['load_skill', { name: 'tidy', file: 'list.txt' }],
          ['write', { path: 'out/result.json', content: 'fresh' }],
        ],
      };
    });
    const { json } = await run();
    expect(json.nodes.agent).toMatchObject({ output: 'fresh', attempts: 2, usage: { inputTokens: 300 } });
    expect(json.warnings.join()).toContain('No context file matches none/*');
    expect(requests[0].prompt).toBe('<file path="docs/a.md">\ncafé\n</file>\n\nDo the work.');
    expect(requests[0].system).toContain('Keep it tidy.');
    expect(requests[0].body).toMatchObject({ temperature: 0.2, max_tokens: 77, reasoning_effort: 'low' });
    expect(requests[1].prompt).toContain(
      "Validation failed for step 'agent':\n- file_readable: Failed to read artifact: ",
    );
    expect(requests[2].results[0].text).toBe('as it was');
  });

  test.concurrent('falls back to a forced tool, and to another model, and gives up on a broken server', async () => {
    const nodes = [
      {
        id: 'forced',
        prompt: 'Force.',
        output_schema: SCHEMA,
        allowed_tools: [],
        structured_output: { name: 'verdict' },
      },
      { id: 'late', prompt: 'Ramble.', output_schema: SCHEMA, model: 'openrouter/some/model' },
      { id: 'spare', prompt: 'Spare.', fallback_model: 'haiku' },
      { id: 'broken', prompt: 'Break.' },
      { id: 'unpaid', prompt: 'Quota.' },
      { id: 'cut', prompt: 'Cut.' },
    ];
    const { run, models } = await prepare({
      model,
      pipe: { nodes },
      env: { ANTHROPIC_DEFAULT_HAIKU_MODEL: 'claude-haiku-4-5' },
      script: {
        'Force.': [{ status: 400 }, { calls: [['submit_verdict', { ok: true }]] }],
        'Ramble.': ['It is fine.', '{"ok": false}'],
        'Spare.': [{ status: 503 }, 'Stood in.'],
        'Break.': [{ status: 500 }],
        'Quota.': [{ status: 429, error: { code: 'insufficient_quota' } }],
        'Cut.': [{ text: 'It beg', truncated: true }],
      },
    });
    expect((await run()).json.nodes).toMatchObject({
      forced: { output: { ok: true } },
      late: { output: { ok: false }, usage: { usd: null } },
      spare: { output: 'Stood in.' },
      broken: { errorKind: 'transient' },
      unpaid: { errorKind: 'auth' },
      cut: { errorKind: 'agent', usage: { outputTokens: 10 } },
    });
    expect(models.requestsFor('Force.')[1].body.tool_choice).toMatchObject({ function: { name: 'submit_verdict' } });
    expect(models.requestsFor('Ramble.').map(({ body }) => body.response_format?.type)).toEqual([
      undefined,
      'json_schema',
    ]);
    expect(models.requestsFor('Spare.')[1]).toMatchObject({ protocol: 'messages', model: 'claude-haiku-4-5' });
    expect(models.requestsFor('Break.')).toHaveLength(4);
  });

  test.concurrent('opens a later prompt with what an earlier agent delivered and remembered', async () => {
    const nodes = [
      { id: 'learn', prompt: 'Learn.', builtins: ['memory'], outputs: ['colour'] },
      { id: 'use', prompt: 'Use.', depends_on: ['learn'], briefing: true, memory: ['shared'] },
    ];
    const memory = { type: 'fact', title: 'Doors', content: 'They open inwards.', shared: true };
    const { run, requests } = await prepare({
      model,
      pipe: { nodes },
      script: [{ calls: [['remember', memory]] }, 'COLOUR: teal'],
    });
    expect((await run()).json.status).toBe('completed');
    expect(requests[2].prompt).toMatch(/### colour\nteal.*Memory: shared.*They open inwards\..*Use\.$/s);
  });

  test.concurrent("shares a container's budget among its items, and leaves other nodes alone", async () => {
    const nodes = [
      { id: 'each', prompt: 'Item ${{ item }}', for_each: [1, 2, 3, 4], budget: { usd: 0.0006 } },
      { id: 'other', prompt: 'Other.' },
    ];
    const { run, models } = await prepare({ model, pipe: { nodes } });
    expect((await run()).json.nodes).toMatchObject({
      each: { errorKind: 'budget', usage: { inputTokens: 200 } },
      other: { status: 'completed', usage: { inputTokens: 100 } },
    });
    expect(models.requestsFor('Item')).toHaveLength(2);
  });
});

describe('before the first step', () => {
  test.concurrent('every obstacle is named, and nothing runs', async () => {
    const nodes = [
      { id: 'first', bash: 'touch ran' },
      { id: 'keyless', prompt: 'x', model: 'groq/llama' },
      { id: 'unpriced', prompt: 'x', model: 'ollama/llama3' },
      { id: 'free', prompt: 'x', model: 'custom-free/any' },
      { id: 'off', prompt: 'x', model: 'xai/grok-4', when: 'false' },
    ];
    const { run, box } = await prepare({
      pipe: { nodes, budget: { usd: 1 } },
      env: { CUSTOM_FREE_BASE_URL: 'http://127.0.0.1:1/v1' },
    });
    const { code, stdout, stderr } = await run();
    expect([code, box.exists('ran')]).toEqual([2, false]);
    expect(stdout + stderr).toMatch(/keyless: .*Set GROQ_API_KEY.*unpriced: The price of .*ollama\/llama3/s);
    expect(stdout + stderr).not.toMatch(/free:|off:/);
  });
});

test.concurrent('a scripted run delivers named outputs by the same rules, and never calls a model', async () => {
  const node = (id: string, outputs: string[], more = {}) => ({ id, prompt: 'x', outputs, ...more });
  const nodes = [
    node('mixed', ['plan', 'risk', 'db_schema', 'tasks_json', 'old', 'blank']),
    node('whole', ['list_json'], { output_schema: { type: 'object' } }),
    node('hollow', ['tasks'], { output_schema: { type: 'object' } }),
    node('failing', ['status']),
    node('nothing', ['wanted']),
    node('forgotten', []),
  ];
  const replies = {
    mixed: [
      {
        outputs: { plan: 'by tool', blank: '', extra: 7 },
        text: 'PLAN: by line\nRISK: low\n  but real',
        files: { 'RISK.md': 'by file', 'DB_SCHEMA.sql': 'create\n', 'TASKS.json': '[1]' },
      },
    ],
    whole: ['{"items": [1]}'],
    hollow: ['{"tasks": [], "note": ""}'],
    failing: ['STATUS: Failed\nERROR: no disk'],
    nothing: ['Hello.'],
  };
  const show = { id: 'show', bash: 'printf %s ${{ vars }}', depends_on: ['mixed', 'whole'] };
  const files = { 'replies.json': JSON.stringify(replies), 'OLD.txt': 'from before' };
  const { run, requests } = await prepare({ model, pipe: { nodes: [...nodes, show] }, files });
  const { json } = await run('--replies', 'replies.json');
  expect(JSON.parse(json.nodes.show.output)).toEqual({
    ...{ plan: 'by tool', extra: '7', risk: 'low\nbut real', db_schema: 'create', tasks_json: '[1]' },
    ...{ list_json: '{"items":[1]}', _structured_json: '{"items":[1]}' },
  });
  expect(json.nodes).toMatchObject({
    hollow: { error: expect.stringContaining('structured output is empty') },
    failing: { status: 'failed', error: 'no disk' },
    nothing: { status: 'completed' },
    forgotten: { error: expect.stringContaining('The replies have no entry for "forgotten"') },
  });
  expect(json.warnings.join()).toContain('none of its outputs: wanted');
  expect(requests).toEqual([]);
});

test.concurrent('a verdict file steers the visit that wrote it, and no later one', async () => {
  const node = { outputs: ['notes'], next: { AGAIN: 'agent', default: 'end' } };
  const replies = { agent: [{ files: { 'CHECK_RESULT.txt': 'again\r\n' } }, 'NOTES: fine'] };
  const { run } = await prepare({ node, files: { 'replies.json': JSON.stringify(replies) } });
  expect((await run('--replies', 'replies.json')).json).toMatchObject({
    status: 'completed',
    order: ['agent', 'agent'],
  });
});

test.concurrent('a runner from the settings gets the prompt on stdin and answers on stdout', async () => {
  const nodes = [
    { id: 'good', prompt: '$(hello)', runner: 'echo', model: 'tiny', temperature: 1 },
    { id: 'bad', prompt: 'crash', runner: 'echo' },
  ];
  const { run, box, bin } = await prepare({ pipe: { nodes } });
  box.write({
    [join(bin, 'echo-agent')]:
      '#!/bin/sh\nlast=$(tail -n 1)\n[ "$last" = crash ] && echo oops >&2 && exit 3\necho "$* $last"',
  });
  const { json } = await run();
  expect(json.nodes).toMatchObject({
    good: { output: '--model=tiny --quiet $(hello)', usage: { usd: null } },
    bad: { errorKind: 'agent', error: expect.stringContaining('status 3:\noops') },
  });
  expect(json.warnings).toContain('good: The echo runner ignores "temperature".');
});

describeWith('claude')('claude', () => {
  test.concurrent('has the default tools only, takes tuning and fixed hooks, and can say all that it said', async () => {
    const refusal = { hookEventName: 'PreToolUse', permissionDecision: 'deny', permissionDecisionReason: 'Not today.' };
    const hooks = { PreToolUse: [{ matcher: 'Grep', response: { hookSpecificOutput: refusal } }] };
    const node = {
      reply: 'all',
      effort: 'high',
      max_output_tokens: 2000,
      denied_tools: ['edit'],
      runner_options: { hooks },
    };
    const { run, requests, box } = await prepare({
      cli: 'claude',
      model: 'sonnet',
      node,
      script: [
        {
          text: 'First.',
          calls: [
            ['grep', { pattern: 'x' }],
            ['write', { file_path: 'in.txt', content: '' }],
            ['write', { file_path: '../out.txt', content: '' }],
          ],
        },
        'Second.',
      ],
    });
    expect((await run()).json.nodes.agent.output).toBe('First.\nSecond.');
    expect(requests[0].tools.filter((tool) => !tool.includes('Placeholder')).sort()).toEqual([
      'Glob',
      'Grep',
      'Read',
      'Write',
    ]);
    expect(requests[0].body).toMatchObject({ max_tokens: 2000, output_config: { effort: 'high' } });
    expect(JSON.stringify(requests[1].results)).toContain('Not today.');
    expect([box.exists('in.txt'), box.exists('../out.txt')]).toEqual([true, false]);
  });

  test.concurrent("counts a sub-agent's tokens, and ends at `fail`", async () => {
    const task = {
      description: 'Help',
      prompt: 'Help out.',
      subagent_type: 'general-purpose',
      run_in_background: false,
    };
    const { run, requests } = await prepare({
      ...WAYS.claude,
      node: { allowed_tools: 'all', builtins: ['control'] },
      script: {
        'Help out.': ['Helped.'],
        '': [{ calls: [['Agent', task]] }, { calls: [['fail', { error: 'No way.' }]] }],
      },
    });
    const { json } = await run();
    expect(requests).toHaveLength(3);
    expect(json.nodes.agent).toMatchObject({ error: 'No way.', usage: { inputTokens: 300, outputTokens: 30 } });
  });

  test.concurrent('that is not signed in fails as `auth`', async () => {
    const { run } = await prepare({ ...WAYS.claude, env: { ANTHROPIC_API_KEY: undefined } });
    expect((await run()).json.nodes.agent.errorKind).toBe('auth');
  });
});

describeWith('codex')('codex', () => {
  test.concurrent('runs commands, continues a conversation, and gives structured output', async () => {
    const usual = { runner: 'codex', model: 'gpt-5' };
    const nodes = [
      { id: 'first', prompt: 'Begin.', allowed_tools: 'all', effort: 'high', ...usual },
      { id: 'second', prompt: 'Judge.', continue_from: 'first', allowed_tools: [], output_schema: SCHEMA, ...usual },
    ];
    const script = [{ calls: [['exec_command', { cmd: 'echo hi | tee made' }]] }, 'Made it.', '{"ok": true}'];
    const { run, requests, box } = await prepare({ cli: 'codex', pipe: { nodes }, script });
    expect((await run()).json.nodes).toMatchObject({
      first: { output: 'Made it.', usage: { inputTokens: 200, usd: expect.any(Number) } },
      second: { output: { ok: true }, usage: { inputTokens: 100 } },
    });
    expect(box.read('made')).toBe('hi\n');
    expect(requests[0].body).toMatchObject({ model: 'gpt-5', reasoning: { effort: 'high' } });
    expect(requests[2]).toMatchObject({ said: ['Made it.'], body: { text: { format: { schema: SCHEMA } } } });
    expect(requests[2].tools.join()).not.toMatch(/exec_command|web_search/);
  });

  test.concurrent("reaches Penstock's own tools", async () => {
    const { run } = await prepare({
      cli: 'codex',
      node: { runner: 'codex', model: 'gpt-5', builtins: ['control'], outputs: ['answer'] },
      pipe: { outputs: { answer: '${{ vars.answer }}' } },
      script: [{ calls: [['complete', { outputs: { answer: '42' } }]] }, 'Done.'],
    });
    expect((await run()).json.outputs).toEqual({ answer: '42' });
  });
});

describeWith('llama', 'model')('a real model', () => {
  test('gives text and JSON that fits a schema', async () => {
    const usual = { allowed_tools: [], temperature: 0, max_output_tokens: 200 };
    const nodes = [
      { id: 'text', prompt: 'What is the capital of France? Answer in one word.', ...usual },
      { id: 'json', prompt: 'Is ice cold?', output_schema: SCHEMA, depends_on: ['text'], ...usual },
    ];
    const { box } = await prepare({ pipe: { nodes } });
    const url = await serveSmallModel(box);
    const { json } = await box.penstock(['run', 'pipe.yaml', '--json', '--model', 'custom-free/smol'], {
      env: { CUSTOM_FREE_BASE_URL: url },
    });
    expect(json.nodes).toMatchObject({
      text: { output: expect.stringContaining('Paris') },
      json: { output: { ok: expect.any(Boolean) } },
    });
    expect(json.usage.usd).toBe(0);
    expect(json.usage.outputTokens).toBeGreaterThan(0);
  });
});
