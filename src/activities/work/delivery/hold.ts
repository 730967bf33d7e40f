import { addNote } from '../../../host/rehearsal.ts';
import { mask } from '../../../host/secrets.ts';
import type { Attempt } from '../../attempt.ts';

/** In a test, notes a delivery instead of making it. Gives a line for the log if it did. */
export function hold({ run, placed, request }: Attempt, address: string, content: string): string | undefined {
  const { rehearsal } = run.record.overrides;
  if (!rehearsal || rehearsal.send) return undefined;
  const [to, message] = [mask(address, run.secrets), mask(content, run.secrets)];
  addNote(run.folder, { kind: 'held', node: placed.name, step: request.step, to, message });
  return 'Nothing was sent, as this is a test.';
}
