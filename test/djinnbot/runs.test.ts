import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { describeWith } from '../support/index.ts';
import { useProjects } from '../support/projects.ts';
import { corpus, describeWithCorpus } from '../support/shared.ts';

const newProject = useProjects();
const complete = (outputs) => ({ calls: [['complete', { outputs }]] });
const words = (text) => text.trim().split(/\s+/);

/** The least that fits a schema, with one entry in each list. */
function sampleOf({ type, enum: choices, items, properties = {} }) {
  if (choices) return choices[0];
  if (type === 'array') return [sampleOf(items)];
  if (type !== 'object') return { string: 'text', boolean: true }[type] ?? 1;
  return Object.fromEntries(Object.entries(properties).map(([name, schema]) => [name, sampleOf(schema)]));
}

describeWithCorpus('the corpus', () => {
  const textOf = (name) => readFileSync(corpus('djinnbot', name), 'utf8');
  const straight = readdirSync(corpus('djinnbot')).filter((name) =>
    /^(?!invalid|engineering|bugfix).*\.yml$/.test(name),
  );

  test.concurrent.each(straight)('%s runs from its first step to its last', async (name) => {
    const { steps } = parse(textOf(name));
    const replyTo = ({ outputSchema, outputs }) =>
      outputSchema ? JSON.stringify(sampleOf(outputSchema.schema)) : outputs.map((key) => `${key}: done`).join('\n');
    const { run } = await newProject({ [name]: textOf(name) });
    const report = await run(name, { replies: Object.fromEntries(steps.map((step) => [step.id, [replyTo(step)]])) });
    expect(report).toMatchObject({ status: 'completed', order: steps.map(({ id }) => id) });
    const { outputs, outputSchema } = steps.at(-1);
    expect(report.outputs[outputs[0]]).toBe(outputSchema ? replyTo(steps.at(-1)) : 'done');
  });

  test.concurrent.each(['bugfix.yml', 'bugfix.71ac11c.yml'])('%s goes round until it passes', async (name) => {
    const { run } = await newProject({ [name]: textOf(name) });
    const replies = {
      FIX: ['Fixed.'],
      VALIDATE: [{ files: { 'VALIDATE_RESULT.txt': 'FAIL\n' } }, 'VALIDATE_RESULT: PASS'],
    };
    const report = await run(name, { message: 'It hangs.', replies });
    expect(report).toMatchObject({ status: 'completed', order: words('FIX VALIDATE FIX VALIDATE') });
    expect(report.warnings).toContain('VALIDATE: {{root_cause}} had no value, and printed nothing.');
  });

  test.concurrent('engineering.yml gets past a rejected review, a failed test and a failed deployment', async () => {
    const { run } = await newProject({ 'engineering.yml': textOf('engineering.yml') });
    const verdicts = (name, list) => words(list).map((word) => ({ outputs: { [name]: word } }));
    const replies = {
      '*': ['summary: done'],
      DESIGN: [{ files: { 'TASK_BREAKDOWN.json': '[{"id": "one"}, {"id": "two"}, {"id": "three"}]' } }],
      REVIEW: verdicts('review_result', 'CHANGES_REQUESTED APPROVED'),
      TEST: verdicts('test_result', 'PASS fail PASS'),
      DEPLOY: verdicts('deploy_status', 'FAIL SUCCESS'),
    };
    const report = await run('engineering.yml', { message: 'Build a shed.', replies });
    expect(report).toMatchObject({ status: 'completed', nodes: { DX: { status: 'skipped' } } });
    expect(report.order).toEqual(
      words(`SPEC DESIGN UX
        IMPLEMENT REVIEW IMPLEMENT REVIEW TEST
        IMPLEMENT REVIEW TEST IMPLEMENT REVIEW TEST
        IMPLEMENT REVIEW TEST DEPLOY
        IMPLEMENT REVIEW TEST DEPLOY`),
    );
  });
});

describe('routing at run time', () => {
  async function runSteps(steps, replies, env = {}) {
    const listed = steps.map((step, at) => ({ id: 'ABC'[at], agent: 'ann', input: 'Go.', ...step }));
    const pipeline = { id: 'p', name: 'P', version: '1', agents: [{ id: 'ann', name: 'Ann' }], steps: listed };
    return (await newProject({ 'p.yml': JSON.stringify(pipeline) }, env)).run('p.yml', { replies });
  }
  const looping = [{ onComplete: 'B' }, { loop: { over: 'list', onAllComplete: 'C' } }, {}];

  test.concurrent.each([
    ['an empty list skips the loop', looping, { '*': ['LIST: []'] }, 'AC', null],
    ['a loop advances by itself', looping, { '*': ['LIST: [1, 2]'] }, 'ABBC', null],
    ['an object is no list', looping, { '*': ['LIST: {"tasks": [1]}'] }, 'A', /needs a list/],
    ['a verdict must be the whole value', [{ onResult: { PASS: {} } }, {}], { A: ['OK: PASS.'] }, 'A', /is PASS/],
    ['retry has a limit', [{ onResult: { NO: { retry: true, maxRetries: 2 } } }], { A: ['OK: no'] }, 'AAA', /2 times/],
    ['a cycle is capped', [{ onComplete: 'A' }], { A: [''] }, 'AAAA', /limit of 4 visits/],
    ['a failing status is retried', [{ maxRetries: 1 }], { A: ['STATUS: failed', 'STATUS: fine'] }, 'A', null],
    ['and otherwise fails the run', [{}], { A: ['STATUS: failed\nERROR: no disk', 'STATUS: fine'] }, 'A', /no disk/],
  ])('%s', async (_, steps, replies, order, error) => {
    const report = await runSteps(steps, replies, { PENSTOCK_DJINNBOT_MAX_VISITS: '4' });
    expect(report).toMatchObject({ order: [...order], error: error && expect.stringMatching(error) });
  });
});

async function mendDocs(runner: 'api' | 'claude') {
  const { box, serve, penstock, copyExample, installClaude, afterWorkerKill } = await newProject({
    'a.md': 'Use --colour.',
    'b.md': 'Fine.',
  });
  copyExample('djinnbot');
  if (runner === 'claude') installClaude();
  const path = runner === 'claude' ? { file_path: `${box.project}/a.md` } : { path: 'a.md' };
  const message = { subject: 'Spell it --color', body: 'It was renamed.' };
  const mending = [
    () => ({ calls: [['read', path]] }),
    () => afterWorkerKill({ calls: [['edit', { ...path, old_string: 'colour', new_string: 'color' }]] }),
  ];
  const models = await serve({
    'Survey the docs': [complete({ stale_pages: '["a.md", "b.md"]' })],
    'Mend the page a.md': () => mending.shift()?.() ?? complete({ edit_note: 'Respelled.' }),
    'Mend the page b.md': [complete({ edit_note: 'Left alone.' })],
    'Compare a.md': [complete({ check_result: 'WRONG', objection: 'Say why.' }), complete({ check_result: 'right' })],
    'Compare b.md': [complete({ check_result: 'RIGHT' })],
    'Word a commit message': ({ tools }) =>
      tools.includes('StructuredOutput') ? { calls: [['StructuredOutput', message]] } : JSON.stringify(message),
  });

  const model = runner === 'claude' ? ['--model', 'sonnet'] : [];
  const { json } = await penstock('run', 'mend-docs', 'It is --color', '-i', 'project_name=Tide', '--json', ...model);
  expect(json).toMatchObject({ status: 'completed', outputs: { ...message, edit_note: 'Left alone.' } });
  expect(json.order).toEqual(words('SURVEY MEND CHECK MEND CHECK MEND CHECK SUM_UP'));
  expect(box.read('a.md')).toBe('Use --color.');

  // Each turn was asked for once, so the kill repeated nothing.
  expect(models.requests).toHaveLength(10);
  const [survey] = models.requests;
  expect(survey.prompt).toContain('Survey the docs of Tide for pages that this change makes wrong:\nIt is --color');
  expect(survey.system).toMatch(/You are a fact checker.*stale_pages/s);
  const offered = survey.tools.map((name) => name.replace('mcp__penstock__', '').toLowerCase());
  expect(offered).toEqual(expect.arrayContaining(words('read complete fail remember message_agent create_task')));
  expect(offered).not.toContain('bash');
  const [first, afterRead, , again] = models.requestsFor('Mend the page a.md');
  expect(first.system).toMatch(/technical writer.*fewest words/s);
  expect(first.prompt).not.toContain('objection');
  expect(afterRead.results[0].text).toContain('Use --colour.');
  expect(again.prompt).toMatch(/Respelled.*The page came back.*earlier page: Say why/s);
  expect(models.requestsFor('Mend the page b.md')[0].prompt).toContain('Already mended: ["a.md"]');
  expect(JSON.stringify(models.requests.at(-1)?.body)).toContain('"required":["subject","body"]');
}

describe('the example survives a worker kill', () => {
  test('on the api runner', () => mendDocs('api'));
  describeWith('claude')('with Claude Code', () => test('on the claude runner', () => mendDocs('claude')));
});
