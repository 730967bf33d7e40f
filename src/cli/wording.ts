import { shellWord } from '../formats/shared/shell/quote.ts';
import type { Usage } from '../pipe/report.ts';

/** With commas between thousands. `toLocaleString` would first spend 20 ms on loading locale data. */
const grouped = (amount: number): string => String(amount).replace(/\B(?=(\d{3})+$)/g, ',');

export const count = (amount: number, noun: string): string => `${grouped(amount)} ${noun}${amount === 1 ? '' : 's'}`;

export function formatDuration(ms: number): string {
  if (ms < 59_950) return `${(Math.max(ms, 0) / 1000).toFixed(1)}s`;
  const seconds = Math.round(ms / 1000);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (hours === 0) return `${minutes}m ${seconds % 60}s`;
  return hours < 24 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

export const formatTokens = ({ inputTokens, outputTokens }: Usage): string =>
  `${grouped(inputTokens)} tokens in, ${grouped(outputTokens)} out`;

export const formatDollars = (usd: number): string =>
  usd > 0 && usd < 0.0001 ? 'under $0.0001' : `$${usd.toFixed(usd >= 1 || usd === 0 ? 2 : 4)}`;

export const formatUsage = (usage: Usage): string =>
  `${formatTokens(usage)}, ${usage.usd === null ? 'cost unknown' : formatDollars(usage.usd)}`;

/** A command that can be pasted into a shell, whatever the run's id holds. */
export function commandFor(name: string, run: string, ...options: string[]): string {
  const words = run.startsWith('-') ? [...options, '--', run] : [run, ...options];
  return ['penstock', name, ...words.map(shellWord)].join(' ');
}
