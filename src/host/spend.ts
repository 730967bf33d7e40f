import { addUsage, type Usage } from '../pipe/report.ts';
import type { SpendEntry } from './run-folder.ts';

/** Undefined if nothing was spent. */
export function totalOf(entries: readonly SpendEntry[]): Usage | undefined {
  return entries.reduce<Usage | undefined>(
    (total, { inputTokens, outputTokens, usd }) => addUsage(total, { inputTokens, outputTokens, usd }),
    undefined,
  );
}
