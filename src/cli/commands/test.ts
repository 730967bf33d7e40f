import { relative, resolve } from 'node:path';
import type { Command } from 'commander';
import { Session } from '../../client/session.ts';
import { type CaseResult, prepareEngine, runCase } from '../../client/testing/run-case.ts';
import {
  findPipe,
  formatDiagnostic,
  isFolder,
  isTestFile,
  type Place,
  readTestFile,
  type TestFile,
  testsBeside,
  testsIn,
} from '../../formats/index.ts';
import { Refusal } from '../../host/refusal.ts';
import { EXIT } from '../exit.ts';
import { wholeNumber } from '../options.ts';
import { note, print, printJson } from '../output.ts';
import { plainLine } from '../plain.ts';
import { describeCase } from '../test-view.ts';
import { count } from '../wording.ts';

interface Flags {
  case?: string;
  jobs: number;
  keep?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('[paths...]', 'test files, folders or pipes (default: every NAME.test.yaml below this folder)')
    .option('-c, --case <text>', 'run only the cases whose name holds this text')
    .option('-j, --jobs <n>', 'run at most this many cases at once', wholeNumber, 4)
    .option('--keep', 'keep the run and the files of a case that passes, too')
    .option('--json', 'print JSON')
    .action(test);
}

async function test(targets: string[], flags: Flags): Promise<void> {
  const place = { project: process.cwd(), env: process.env };
  const files = await readFiles(targets.length > 0 ? targets : ['.'], place, flags.case);
  const session = new Session({ ...place, onNotice: note });
  if (files.some(({ cases }) => cases.length > 0)) await prepareEngine(session);

  const interrupt = new AbortController();
  // A second Ctrl-C finds no handler, and ends the command at once.
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interrupt.abort(new Error('It was interrupted.')));
  const { signal } = interrupt;
  // Cases that work in the user's own folder would disturb each other.
  const [apart, inPlace] = [limited(flags.jobs), limited(1)];
  const started = files.map(({ pipe, cases }) =>
    cases.map((one) =>
      (one.in_place ? inPlace : apart)(async () =>
        pipe && !signal.aborted ? runCase(session, pipe, one, { keep: flags.keep, signal }) : undefined,
      ),
    ),
  );

  const show = flags.json ? () => {} : print;
  const reports = [];
  for (const [index, { path, pipe, diagnostics }] of files.entries()) {
    if (!signal.aborted) show([plainLine(path), ...diagnostics.map(formatDiagnostic)].join('\n'));
    const cases: CaseResult[] = [];
    for await (const result of started[index] ?? []) {
      if (!result) continue;
      show(describeCase(path, result));
      cases.push(result);
    }
    reports.push({ path, pipe: pipe?.name, valid: pipe !== undefined, diagnostics, cases });
  }

  const results = reports.flatMap(({ cases }) => cases);
  const passed = results.filter((result) => result.passed).length;
  const [failed, invalid] = [results.length - passed, reports.filter(({ valid }) => !valid).length];
  if (flags.json) printJson({ passed, failed, invalid, files: reports });
  const unread = invalid > 0 ? ` ${count(invalid, 'file')} could not be run.` : '';
  show(`\n${count(results.length, 'case')}: ${passed} passed, ${failed} failed.${unread}`);
  if (signal.aborted) process.exitCode = EXIT.interrupted;
  else if (failed + invalid > 0) process.exitCode = EXIT.failed;
}

async function readFiles(targets: string[], place: Place, wanted: string | undefined): Promise<TestFile[]> {
  const paths = (await Promise.all(targets.map((target) => pathsFor(target, place)))).flat();
  const files: TestFile[] = [];
  for (const path of new Set(paths.map((one) => relative(place.project, one)))) {
    files.push(await readTestFile(path, place));
  }
  if (wanted === undefined) return files;
  const chosen = files.map((file) => ({
    ...file,
    cases: file.cases.filter(({ name }) => name.toLowerCase().includes(wanted.toLowerCase())),
  }));
  const left = chosen.filter(({ pipe, cases }) => !pipe || cases.length > 0);
  if (left.length === 0) throw new Refusal(`No case has "${wanted}" in its name.`);
  return left;
}

async function pathsFor(target: string, place: Place): Promise<string[]> {
  if (isFolder(target)) {
    const paths = testsIn(resolve(target));
    if (paths.length > 0) return paths;
    throw new Refusal(`There is no NAME.test.yaml in ${resolve(target)}. \`penstock init\` makes a pipe with one.`);
  }
  const found = await findPipe(target, place);
  if ('problem' in found) throw new Refusal(found.problem);
  const paths = isTestFile(found.path) ? [found.path] : testsBeside(found.path);
  if (paths.length > 0) return paths;
  throw new Refusal(`${found.path} has no test. Put a file of the same name beside it, ending in .test.yaml.`);
}

/** Runs tasks in the order of asking, at most `most` at once. */
function limited(most: number): <T>(task: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let free = most;
  return async (task) => {
    if (free > 0) free--;
    else await new Promise<void>((start) => waiting.push(start));
    try {
      return await task();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free++;
    }
  };
}
