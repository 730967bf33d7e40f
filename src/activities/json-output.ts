import { holdsSecret } from '../host/secrets.ts';
import { withPlainLineEnds } from '../pipe/decode.ts';
import { messageOf } from '../pipe/failure.ts';
import { type Json, toText } from '../pipe/json.ts';
import type { Attempt, Produced } from './attempt.ts';
import { recordChecks } from './checks.ts';
import { writeOutput } from './outputs.ts';

/** An output that has to be JSON becomes that value. If it is not, no other check could say anything of use. */
export async function parseJsonOutput(attempt: Attempt, produced: Produced): Promise<Produced> {
  const { run, placed, scope, folder } = attempt;
  if (placed.node.outputFormat !== 'json' || produced.output?.as === 'json') return produced;
  const content = withPlainLineEnds(toText(scope.output?.() ?? null));
  let value: Json;
  try {
    value = JSON.parse(content) as Json;
  } catch (error) {
    // The parser quotes a few characters of the text, too few to be masked.
    const reason = holdsSecret(content, run.secrets) ? 'it is not JSON' : messageOf(error);
    const check = { name: 'file_readable', passed: false, message: `Failed to read artifact: ${reason}` };
    return { ...produced, failure: await recordChecks(attempt, [check]) };
  }
  return {
    ...produced,
    said: produced.said ?? produced.output?.file,
    output: await writeOutput(run.folder, folder, value),
  };
}
