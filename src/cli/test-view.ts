// How the result of a test's case reads.
import { isMatcher } from '../client/testing/match.ts';
import type { CaseResult } from '../client/testing/run-case.ts';
import { isObject, type Json } from '../pipe/json.ts';
import { plainLine } from './plain.ts';
import { commandFor, formatDuration } from './wording.ts';

const MOST_LINES = 30;
const LONGEST_LINE = 300;
const CONTEXT_LINES = 2;

const indent = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

export function describeCase(file: string, result: CaseResult): string {
  const { name, passed, ms, problems, differences, error, run, folder } = result;
  const details = [
    ...problems.flatMap(linesOf),
    ...differences.flatMap(({ path, line, expected, actual }) => [
      `${plainLine(file)}:${line}: ${plainLine(path.join('.'))}`,
      ...indent(describeDifference(expected, actual, path[0] === 'route')),
    ]),
    ...(!passed && error ? ["The run's error:", ...indent(linesOf(error))] : []),
    ...(run ? [`Logs: ${commandFor('logs', run)}`] : []),
    ...(folder ? [`Files: ${folder}`] : []),
  ];
  return indent([`${passed ? '✓' : '✗'} ${plainLine(name)} (${formatDuration(ms)})`, ...indent(indent(details))]).join(
    '\n',
  );
}

function describeDifference(expected: Json, actual: Json, isRoute = false): string[] {
  if (isRoute) return [`expected: ${showRoute(expected)}`, `     got: ${showRoute(actual)}`];
  if (typeof expected === 'string' && typeof actual === 'string' && (expected + actual).trimEnd().includes('\n')) {
    return ['- expected, + got', ...diffLines(expected.trimEnd().split('\n'), actual.trimEnd().split('\n'))];
  }
  const wanted =
    isObject(expected) && isMatcher(expected)
      ? Object.entries(expected).map(([name, value]) => `${name} ${JSON.stringify(value)}`)
      : show(expected);
  return [...labelled('expected:', wanted), ...labelled('     got:', show(actual))];
}

const showRoute = (route: Json): string =>
  [route]
    .flat()
    .map((entry) => (Array.isArray(entry) ? `(${entry.join(', ')})` : entry))
    .join(' → ') || 'no node';

const labelled = (label: string, lines: string[]): string[] =>
  lines.map((line, index) => `${index === 0 ? label : ' '.repeat(label.length)} ${line}`);

function show(value: Json): string[] {
  if (value === null) return ['nothing'];
  if (typeof value === 'string' && value.trim().includes('\n')) return linesOf(value);
  const compact = JSON.stringify(value);
  return linesOf(compact.length > 100 ? JSON.stringify(value, null, 2) : compact);
}

const linesOf = (text: string): string[] => bounded(text.trimEnd().split('\n'));

function bounded(lines: string[]): string[] {
  const shown = lines
    .slice(0, MOST_LINES)
    .map((line) => (line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE)}…` : line));
  return lines.length > MOST_LINES ? [...shown, `… and ${lines.length - MOST_LINES} more lines`] : shown;
}

/** From the first line that differs to the last, with a little of what is the same around them. */
function diffLines(expected: string[], actual: string[]): string[] {
  const shorter = Math.min(expected.length, actual.length);
  let [head, tail] = [0, 0];
  while (head < shorter && expected[head] === actual[head]) head++;
  while (head + tail < shorter && expected.at(-1 - tail) === actual.at(-1 - tail)) tail++;
  const marked = (mark: string, lines: string[]): string[] => bounded(lines.map((line) => `${mark} ${line}`));
  return [
    ...marked(' ', expected.slice(Math.max(0, head - CONTEXT_LINES), head)),
    ...marked('-', expected.slice(head, expected.length - tail)),
    ...marked('+', actual.slice(head, actual.length - tail)),
    ...marked(' ', expected.slice(expected.length - tail).slice(0, CONTEXT_LINES)),
  ];
}
