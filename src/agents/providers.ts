// Where the `api` runner finds a model.
import type { Environment } from '../host/state-folder.ts';
import { own } from '../pipe/json.ts';
import { didYouMean } from '../pipe/suggest.ts';

interface Provider {
  url?: string;
  /** Other variables that may hold the key, after `NAME_API_KEY`. */
  keys?: string[];
  isKeyOptional?: boolean;
}

/** All but `anthropic` speak OpenAI's chat completions. */
const PROVIDERS: Record<string, Provider> = {
  anthropic: { url: 'https://api.anthropic.com', keys: ['ANTHROPIC_AUTH_TOKEN'] },
  openai: { url: 'https://api.openai.com/v1' },
  openrouter: { url: 'https://openrouter.ai/api/v1' },
  google: {
    url: 'https://generativelanguage.googleapis.com/v1beta/openai',
    keys: ['GEMINI_API_KEY', 'GOOGLE_GENERATIVE_AI_API_KEY'],
  },
  xai: { url: 'https://api.x.ai/v1' },
  groq: { url: 'https://api.groq.com/openai/v1' },
  mistral: { url: 'https://api.mistral.ai/v1' },
  cerebras: { url: 'https://api.cerebras.ai/v1' },
  deepseek: { url: 'https://api.deepseek.com/v1' },
  zai: { url: 'https://api.z.ai/api/paas/v4' },
  minimax: { url: 'https://api.minimax.io/v1' },
  opencode: { url: 'https://opencode.ai/zen/v1' },
  ollama: { url: 'http://127.0.0.1:11434/v1', isKeyOptional: true },
};

/** The variables that hold a provider's key in this environment. */
export const keysSetIn = (env: Environment): string[] =>
  Object.entries(PROVIDERS)
    .flatMap(([name, { keys = [] }]) => [`${name.toUpperCase()}_API_KEY`, ...keys])
    .filter((name) => env[name]?.trim());

const ALIASES: Record<string, string> = {
  haiku: 'claude-haiku-5-5',
  sonnet: 'claude-sonnet-5-5',
  opus: 'claude-opus-5-5',
};

const providerNamed = (name: string): Provider | undefined =>
  /^custom-[\w-]+$/.test(name) ? { isKeyOptional: true } : own(PROVIDERS, name);

export const hasProvider = (model: string): boolean => providerNamed(splitModel(model).provider ?? '') !== undefined;

/** At the first slash, since a router's ids have one of their own. */
export function splitModel(model: string): { provider?: string; id: string } {
  const slash = model.indexOf('/');
  return slash < 0 ? { id: model } : { provider: model.slice(0, slash), id: model.slice(slash + 1) };
}

/** As `provider/id`. A bare name is Anthropic's, and may be an alias. */
export function fullModelName(model: string, env: Environment): string {
  const { provider = 'anthropic', id } = splitModel(model);
  if (provider !== 'anthropic') return model;
  const name = id.replace(/\[1m\]$/, '');
  const usual = own(ALIASES, name);
  return `anthropic/${(usual && env[`ANTHROPIC_DEFAULT_${name.toUpperCase()}_MODEL`]) || usual || name}`;
}

export interface Endpoint {
  provider: string;
  id: string;
  url: string;
  key?: string;
  /** The variable that holds the key, or should. */
  keyName: string;
}

export function endpointOf(model: string, env: Environment): Endpoint | { problem: string } {
  const { provider = '', id } = splitModel(fullModelName(model, env));
  const known = providerNamed(provider);
  if (!known) {
    const names = Object.keys(PROVIDERS);
    const fix = didYouMean(provider, names) ?? `The providers are ${names.join(', ')} and custom-NAME.`;
    return { problem: `The model "${model}" names no known provider. ${fix}` };
  }
  if (id === '') return { problem: `The model "${model}" has no name after its provider.` };
  const prefix = provider.toUpperCase().replaceAll('-', '_');
  const given = env[`${prefix}_BASE_URL`]?.trim() || (provider === 'ollama' ? ollamaUrl(env) : undefined);
  const url = (given || known.url)?.replace(/\/+$/, '');
  if (!url || !/^https?:\/\//.test(url) || !URL.canParse(url)) {
    return {
      problem: `For the model "${model}", set ${prefix}_BASE_URL to an address such as http://127.0.0.1:8080/v1.`,
    };
  }
  const keyName = [`${prefix}_API_KEY`, ...(known.keys ?? [])].find((name) => env[name]?.trim()) ?? `${prefix}_API_KEY`;
  const key = env[keyName]?.trim() || undefined;
  // A server of one's own may well take no key.
  if (!key && !known.isKeyOptional && !(given && provider === 'openai')) {
    return { problem: `The model "${model}" needs a key. Set ${keyName}.` };
  }
  // Anthropic's own tools leave the version out of the variable.
  return { provider, id, key, keyName, url: provider === 'anthropic' ? url.replace(/(\/v1)?$/, '/v1') : url };
}

function ollamaUrl({ OLLAMA_HOST: host }: Environment): string | undefined {
  if (!host) return undefined;
  return `${host.includes('://') ? host.replace(/\/+$/, '') : `http://${host}${/:\d+$/.test(host) ? '' : ':11434'}`}/v1`;
}
