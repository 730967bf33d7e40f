// What Temporal's Web UI shows about a run from its start. The UI renders it as Markdown.
import { type JsonObject, toText } from '../pipe/json.ts';
import { markdownText } from '../pipe/markdown.ts';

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
    ([input, value]) => `| ${markdownText(input, VALUE_BYTES)} | ${markdownText(toText(value), VALUE_BYTES)} |`,
  );
  const lines = [
    markdownText(description || name, DESCRIPTION_BYTES),
    ...(rows.length > 0 ? ['', '| Input | Value |', '|---|---|', ...rows] : []),
  ];
  let bytes = 0;
  const fitting = lines.filter((line) => {
    bytes += Buffer.byteLength(line) + 1;
    return bytes <= DETAILS_BYTES;
  });
  const [headline] = (description || name).trim().split('\n');
  return { staticSummary: markdownText(headline ?? name, SUMMARY_BYTES), staticDetails: fitting.join('\n') };
}
