import { toText } from '../../../pipe/json.ts';
import type { RunState } from './types.ts';

export function describeRun({ pipe, run, status, error }: RunState): string {
  const headline = `${pipe} ${status === 'running' ? 'is running' : status} (run ${run})`;
  return [headline, toText(error)].filter(Boolean).join('\n\n');
}

export const clip = (text: string, length: number): string =>
  text.length <= length ? text : `${text.slice(0, length - 1).replace(/\p{Surrogate}$/u, '')}…`;

export const headlineOf = (text: string, length: number): string =>
  clip((text.trim().split(/[\r\n]/)[0] ?? '').replace(/\p{Cc}/gu, ' '), length);
