import type { Environment } from '../host/state-folder.ts';
import type { Job } from './job.ts';
import { fullModelName, splitModel } from './providers.ts';
import type { Prices } from './settings.ts';
import { wildcard } from './tool-rules.ts';

export interface Tokens {
  /** Includes those read from and written to the cache. */
  input: number;
  output: number;
  cacheRead?: number;
  cacheWrite?: number;
}

/** Their sum, or with -1 their difference. */
export function combine(a: Tokens | undefined, b: Tokens | undefined, sign: 1 | -1): Tokens {
  const field = (name: keyof Tokens): number => Math.max(0, (a?.[name] ?? 0) + sign * (b?.[name] ?? 0));
  return {
    input: field('input'),
    output: field('output'),
    cacheRead: field('cacheRead'),
    cacheWrite: field('cacheWrite'),
  };
}

/** The name under which a model is priced and its spending is recorded. */
export function ledgerName(
  { runner, model, command }: Pick<Job, 'runner' | 'model' | 'command'>,
  env: Environment,
): string {
  if (!command) return fullModelName(model ?? (env.ANTHROPIC_MODEL || 'opus'), env);
  return command.preset && model ? `openai/${splitModel(model).id}` : `${runner}/${model ?? 'default'}`;
}

/** The longest of the settings' patterns that fits. */
export function ownPrice(model: string, prices: Prices): Prices[string] | undefined {
  const patterns = Object.keys(prices).sort((a, b) => b.length - a.length);
  const found = patterns.find((pattern) => wildcard(pattern).test(model));
  return found === undefined ? undefined : prices[found];
}

/** In dollars, or null if the price is unknown. */
export async function costOf(model: string, tokens: Tokens, prices: Prices): Promise<number | null> {
  const own = ownPrice(model, prices);
  if (own) return (tokens.input * own.input + tokens.output * own.output) / 1e6;
  const { calcPrice } = await import('@pydantic/genai-prices');
  const { provider, id } = splitModel(model);
  const usage = {
    input_tokens: tokens.input,
    output_tokens: tokens.output,
    cache_read_tokens: tokens.cacheRead ?? 0,
    cache_write_tokens: tokens.cacheWrite ?? 0,
  };
  try {
    // The table matches names loosely, and would take `custom-openai` for OpenAI.
    return provider?.startsWith('custom-')
      ? null
      : (calcPrice(usage, id, { providerId: provider })?.total_price ?? null);
  } catch {
    // The provider's counts do not add up.
    return null;
  }
}

export const isPriced = async (model: string, prices: Prices): Promise<boolean> =>
  (await costOf(model, { input: 1, output: 1 }, prices)) !== null;
