import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { definitionFrom } from '../../src/cli/trigger-flags.ts';
import { temporalCron, timeZoneOf } from '../../src/client/triggers/cron.ts';
import { inputProblems, inputsFor, inputsThatMatter } from '../../src/client/triggers/payload.ts';
import { scanWatched } from '../../src/host/watched-files.ts';
import { cronProblem } from '../../src/pipe/cron.ts';
import { Debouncer } from '../../src/worker/triggers/changes.ts';
import { isAuthentic, parseBody } from '../../src/worker/triggers/request.ts';

test.each([
  ['0 9 * * MON-FRI', ['0 0 9 * * mon-fri *']],
  ['*/5 0 9 ? JAN *', ['*/5 0 9 * jan * *']],
  ['@weekly', ['0 0 0 * * 0 *']],
  ['0 0 * * FRI-SUN', ['0 0 0 * * fri-7 *']],
  ['0 0 13 * FRI', ['0 0 0 13 * * *', '0 0 0 * * fri *']],
])('the cron expression %s is %j to Temporal', (written, lines) => expect(temporalCron(written)).toEqual(lines));

test.each(['', '* * *', '@often', '0 9 * * 1#2'])('"%s" is no cron expression', (written) => {
  expect(cronProblem(written).fix).toContain('Write five fields');
});

test.each([
  ['60 * * * *', 'the minute cannot be "60"'],
  ['60 0 * * * *', 'the second cannot be "60"'],
  ['0 9-24 * * *', 'the hour cannot be "24"'],
  ['0 0 0 * *', 'the day of the month cannot be "0"'],
  ['0 0 L * *', 'the day of the month cannot be "l"'],
  ['0 0 1 1,13 *', 'the month cannot be "13"'],
  ['0 0 * MON *', 'the month cannot be "mon"'],
  ['0 0 * * 8', 'the weekday cannot be "8"'],
  ['0 0 0 * * * 1999', 'the year cannot be "1999"'],
  ['0 22-2 * * *', 'runs backwards'],
  ['*/0 * * * *', 'not a cron expression'],
  ['1,,2 * * * *', 'not a cron expression'],
])('in "%s", %s', (written, words) => expect(cronProblem(written).message).toContain(words));

test.each([
  '@Daily',
  '59 59 23 31 12 7 2100',
  '0 0 0 1 1 0 2000',
  '5/15 1-5/2,08 ? January-MAR su,Fri-Sun',
  '0 0 * * SUNDAY-SUN',
])('"%s" can be followed', (written) => expect(cronProblem(written)).toBeUndefined());

test("a time zone's name is checked and put in its proper case", () => {
  expect(['europe/oslo', 'utc', 'Europe/Kyiv'].map(timeZoneOf)).toEqual(['Europe/Oslo', 'UTC', 'Europe/Kyiv']);
  expect(() => timeZoneOf('Mars/Base')).toThrow('no time zone');
});

test('options have to name one kind of trigger, and fit it', () => {
  expect(() => definitionFrom({ name: 'a' })).toThrow('exactly one of');
  expect(() => definitionFrom({ name: 'a', cron: '@daily', every: 1000 })).toThrow('exactly one of');
  expect(() => definitionFrom({ name: 'a', watch: ['*'], catchUp: 1 })).toThrow('--catch-up does not go with --watch');
});

describe('a payload', () => {
  const inputs = [{ name: 'body', type: 'string' }, { name: 'n', type: 'integer', required: true }, { name: 'any' }];
  const pipe = { name: 'p', inputs };
  const hook = (given) => ({ kind: 'webhook', inputs: given });
  const payload = { body: { n: '7', list: [{ id: 1 }], sly: '${{ event }}' }, event: 'push' };

  test('fills the inputs that a pipe declares, by their types, or all of an open one', () => {
    expect(inputsFor(pipe, hook({ n: '{{ .body.n }}' }), payload)).toEqual({
      body: JSON.stringify(payload.body),
      n: 7,
    });
    expect(inputsFor({ inputs: [], openInputs: true }, hook(), payload)).toEqual(payload);
  });

  test('matters to a pipe where it is declared or read', () => {
    const reading = (...path) => ({ inputs: [{ name: 'dir' }], outputs: { call: 'concat', args: [{ ref: path }] } });
    const mattering = (pipe) => ['path', 'dir', 'event'].filter(inputsThatMatter(pipe));
    expect(mattering(reading('inputs', 'path'))).toEqual(['path', 'dir']);
    expect(mattering(reading('env', 'path'))).toEqual(['dir']);
    expect(mattering(reading('inputs'))).toEqual(['path', 'dir', 'event']);
  });

  test('goes into placeholders as data', () => {
    const given = { body: '${{ body.none }}', any: ['${{ trigger.body.list[0] }}', '${{ event }}: ${{ body.sly }}'] };
    expect(inputsFor(pipe, hook(given), payload)).toEqual({ any: [{ id: 1 }, 'push: ${{ event }}'] });
  });

  test('cannot mend a missing input or an unknown field', () => {
    expect(inputProblems(pipe, hook({ n: '${{ body.n }}' }))).toEqual([]);
    expect(inputProblems(pipe, hook({ any: '${{ path }}' })).join()).toMatch(/fill in \$\{\{ path }}.*"n" is required/);
  });
});

test.each([
  ['{"a":1}', 'application/x-www-form-urlencoded', { a: 1 }],
  ['\ufeff[1]', 'application/json', [1]],
  ['a=1&b=x+y', 'application/x-www-form-urlencoded', { a: '1', b: 'x y' }],
  ['payload=%7B%22a%22%3A1%7D', 'application/x-www-form-urlencoded', { a: 1 }],
  ['just words', 'application/x-www-form-urlencoded', 'just words'],
  ['12', 'text/plain', '12'],
  ['', 'application/json', null],
])('the body %j of type %s is %j', (text, type, value) => expect(parseBody(Buffer.from(text), type)).toEqual(value));

test('a request is authentic only with the whole secret', () => {
  const verdicts = [
    { authorization: 'bearer open-sesame' },
    { 'x-gitlab-token': 'open-sesame' },
    { authorization: 'Bearer open' },
    { 'x-hub-signature-256': 'open-sesame' },
    {},
  ].map((headers) => isAuthentic(headers, Buffer.from('x'), 'open-sesame'));
  expect(verdicts).toEqual([true, true, false, false, false]);
});

describe('debouncing', () => {
  const due = (debouncer, known, found, now) => {
    debouncer.observe(known, found, now);
    return debouncer.take(now).map(({ event, path }) => `${event} ${path}`);
  };

  test('waits until all files are quiet, and reports what changed in the end', () => {
    const debouncer = new Debouncer(100);
    const known = { kept: [1, 1, 1], edited: [1, 1, 1], gone: [1, 1, 1] };
    const last = { kept: [1, 1, 9], edited: [2, 2, 2], made: [5, 5, 5] };
    expect(due(debouncer, known, { ...last, made: [0, 4, 4], draft: [1, 1, 1] }, 0)).toEqual([]);
    expect(due(debouncer, known, last, 60)).toEqual([]);
    expect(due(debouncer, known, last, 159)).toEqual([]);
    expect(due(debouncer, known, last, 160)).toEqual(['modify edited', 'delete gone', 'create made']);
  });

  test('does not let a restless file hold up the others for ever', () => {
    const debouncer = new Debouncer(100);
    const at = (now) => due(debouncer, {}, { calm: [1, 1, 1], log: [now, now, now] }, now);
    expect([0, 999, 1000].map(at)).toEqual([[], [], ['create calm']]);
  });
});

describe('a watch covers', () => {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'penstock-')));
  const project = join(root, 'my (project)');
  beforeAll(() => {
    const files = ['a.md', '.hidden.md', 'src/b.md', 'src/gen/c.md', 'node_modules/d.md', 'state/e.md', '../near/f.md'];
    for (const path of files.map((file) => join(project, file))) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, '');
    }
  });
  afterAll(() => rmSync(root, { recursive: true }));

  test.each([
    ['one level', { patterns: ['*.md'] }, ['a.md']],
    ['all but what is never watched', { patterns: ['**/*.md'] }, ['a.md', 'src/b.md', 'src/gen/c.md']],
    ['a folder, less what is excluded', { patterns: ['./src/'], exclude: ['gen'] }, ['src/b.md']],
    ['a folder of its own', { folder: './src', patterns: ['**/*'], exclude: ['./gen/'] }, ['src/b.md']],
    ['a file by name', { patterns: ['.hidden.md'] }, ['.hidden.md']],
    ['files beside the project', { patterns: ['../near/*'] }, ['../near/f.md']],
    ['files by absolute path', { patterns: [join(root, 'near/*')] }, ['../near/f.md']],
    ['none that is excluded out there', { patterns: ['../near/*'], exclude: ['f.*'] }, []],
    ['nothing in a folder that is not there', { folder: 'later', patterns: ['*'] }, []],
  ])('%s', async (_, watch, files) => {
    const found = await scanWatched({ path: join(project, 'state') }, { project, folder: '.', exclude: [], ...watch });
    expect(
      Object.keys(found)
        .map((path) => relative(project, path))
        .sort(),
    ).toEqual(files);
  });
});
