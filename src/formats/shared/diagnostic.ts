/** A problem in a file. Lines and columns start at 1. */
export interface Diagnostic {
  severity: 'error' | 'warning';
  /** Stable across releases, unlike the message. */
  code: string;
  message: string;
  file: string;
  line: number;
  column: number;
  /** The id of the node that it is in. */
  node?: string;
  /** The text of the line. */
  source?: string;
  fix?: string;
}

export const isError = (diagnostic: Diagnostic): boolean => diagnostic.severity === 'error';

const WIDEST_EXCERPT = 120;

/** Files hold strangers' text, and a terminal must not obey it. One character stands for one, so columns hold. */
const printable = (content: string): string =>
  content.replace(/[\t\n]/g, ' ').replace(/[\p{Cc}\p{Bidi_Control}]/gu, '\uFFFD');

/** Position, code and message; the line with a caret under the place; the fix. Without colour. */
export function formatDiagnostic(diagnostic: Diagnostic): string {
  const { severity, code, message, file, line, column, node, source, fix } = diagnostic;
  const subject = node === undefined ? '' : ` in node "${node}"`;
  const lines = [`${file}:${line}:${column}: ${severity} [${code}]${subject}: ${message}`];
  if (source?.trim()) {
    const start = Math.max(0, Math.min(column - WIDEST_EXCERPT / 2, source.length - WIDEST_EXCERPT));
    lines.push(`  ${line} | ${source.slice(start, start + WIDEST_EXCERPT)}`);
    lines.push(`  ${' '.repeat(String(line).length)} | ${' '.repeat(Math.max(0, column - 1 - start))}^`);
  }
  if (fix) lines.push(`  fix: ${fix}`);
  return lines.map(printable).join('\n');
}
