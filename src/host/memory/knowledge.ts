// What the steps of one run share with those after them. It lives and ends with the run's folder.
import { join } from 'node:path';
import { appendToLog, type Entry, readLog } from './log.ts';

export const IMPORTANCES = ['critical', 'high', 'medium', 'low'] as const;

export interface Knowledge extends Entry {
  kind: 'knowledge';
  category: string;
  content: string;
  importance: (typeof IMPORTANCES)[number];
}

const logOf = (runFolder: string): string => join(runFolder, 'knowledge.jsonl');

export const shareKnowledge = (runFolder: string, knowledge: Omit<Knowledge, 'kind'>): Promise<void> =>
  appendToLog<Knowledge>(logOf(runFolder), { kind: 'knowledge', ...knowledge });

/** The most important first, and the newest among equals. */
export const listKnowledge = (runFolder: string): Knowledge[] =>
  readLog<Knowledge>(logOf(runFolder))
    .reverse()
    .sort((a, b) => IMPORTANCES.indexOf(a.importance) - IMPORTANCES.indexOf(b.importance));
