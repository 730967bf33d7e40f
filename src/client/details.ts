// What Temporal's Web UI shows about a run from its start. The UI renders it as Markdown.
import { type JsonObject, toText } from '../pipe/json.ts';

const SUMMARY_BYTES = 200;
/** Temporal takes 20 KB, counted after JSON has doubled every backslash. */
const DETAILS_BYTES = 9000;
const DESCRIPTION_BYTES = 2000;
const VALUE_BYTES = 400;

export function describeStart(
  name: string,
  description: string | undefined,
  inputs: JsonObject,
): { staticSummary: string; staticDetails: string } {
  const rows = Object.entries(inputs).map(
    ([input, value]) => `| ${markdownLine(input, VALUE_BYTES)} | ${markdownLine(toText(value), VALUE_BYTES)} |`,
  );
  const lines = [
    markdownLine(description || name, DESCRIPTION_BYTES),
    ...(rows.length > 0 ? ['', '| Input | Value |', '|---|---|', ...rows] : []),
  ];
  let bytes = 0;
  const fitting = lines.filter((line) => {
    bytes += Buffer.byteLength(line) + 1;
    return bytes <= DETAILS_BYTES;
  });
  const [headline] = (description || name).trim().split('\n');
  return { staticSummary: markdownLine(headline ?? name, SUMMARY_BYTES), staticDetails: fitting.join('\n') };
}

/** One line that Markdown shows as it is, cut between characters to fit. */
function markdownLine(content: string, mostBytes: number): string {
  let line = '';
  for (const character of content.replace(/[\s\p{Cc}]+/gu, ' ').trim()) {
    const longer = line + (/[!-/:-@[-`{-~]/.test(character) ? `\\${character}` : character);
    if (Buffer.byteLength(`${longer}…`) > mostBytes) return `${line}…`;
    line = longer;
  }
  return line;
}
