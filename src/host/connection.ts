// Which Temporal to talk to. Follows Temporal's environment configuration: a profile from `temporal.toml`, with the
// TEMPORAL_* variables laid over it. `@temporalio/envconfig` does the same, but it lags the SDK's version and would
// load a second copy of `@temporalio/common` into every command.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { messageOf } from '../pipe/failure.ts';
import { isObject, type JsonObject, own } from '../pipe/json.ts';
import { engineEndpoints, enginePort } from './engine/ports.ts';
import { Refusal } from './refusal.ts';
import { readSavedText } from './saved-text.ts';
import type { Environment } from './state-folder.ts';

export interface TlsOptions {
  serverNameOverride?: string;
  serverRootCACertificate?: Uint8Array;
  clientCertPair?: { crt: Uint8Array; key: Uint8Array };
}

export interface TemporalTarget {
  address: string;
  namespace: string;
  apiKey?: string;
  tls?: TlsOptions | boolean;
  metadata?: Record<string, string>;
  /** Whether this is the local engine, which Penstock starts when it is needed. */
  local: boolean;
  /** Where the Web UI is, if that is known. */
  ui?: string;
}

const CLOUD_ADDRESS = /\.(tmprl\.cloud|api\.temporal\.io)(:\d+)?$/;
const METADATA_PREFIX = 'TEMPORAL_GRPC_META_';

export function temporalTarget(env: Environment): TemporalTarget {
  const profile = readProfile(env);
  const address = env.TEMPORAL_ADDRESS || textAt(profile, 'address');
  if (!address) return { ...engineEndpoints(enginePort(env)), namespace: 'default', local: true };
  if (address.includes('://')) {
    throw new Refusal('The Temporal address must be HOST:PORT, with no scheme. For TLS, set TEMPORAL_TLS=true.');
  }
  const apiKey = env.TEMPORAL_API_KEY || textAt(profile, 'api_key');
  return {
    address,
    namespace: env.TEMPORAL_NAMESPACE || textAt(profile, 'namespace') || 'default',
    apiKey,
    tls: tlsOf(env, profile) ?? (apiKey ? true : undefined),
    metadata: metadataOf(env, profile),
    local: false,
    ui:
      env.PENSTOCK_UI_URL?.replace(/\/+$/, '') ||
      (CLOUD_ADDRESS.test(address) ? 'https://cloud.temporal.io' : undefined),
  };
}

function profileFile(env: Environment): string | undefined {
  if (env.TEMPORAL_CONFIG_FILE) return env.TEMPORAL_CONFIG_FILE;
  const folder =
    process.platform === 'darwin'
      ? env.HOME && join(env.HOME, 'Library', 'Application Support')
      : env.XDG_CONFIG_HOME || (env.HOME && join(env.HOME, '.config'));
  return folder ? join(folder, 'temporalio', 'temporal.toml') : undefined;
}

function readProfile(env: Environment): JsonObject {
  const file = profileFile(env);
  const content = file && readSavedText(file);
  const profiles = tableAt(file && content ? parseToml(file, content) : {}, 'profile');
  const name = env.TEMPORAL_PROFILE;
  if (name && !isObject(own(profiles, name))) {
    throw new Refusal(
      `TEMPORAL_PROFILE names the profile "${name}", which is not in ${file ?? 'any temporal.toml'}. ` +
        `The profiles there: ${Object.keys(profiles).join(', ') || 'none'}.`,
    );
  }
  return tableAt(profiles, name || 'default');
}

function parseToml(file: string, content: string): JsonObject {
  const toml = createRequire(import.meta.url)('smol-toml') as typeof import('smol-toml');
  try {
    return toml.parse(content) as JsonObject;
  } catch (error) {
    if (!(error instanceof toml.TomlError)) throw error;
    // The rest of the message quotes the file, which may hold keys.
    throw new Refusal(`${file}:${error.line}:${error.column}: ${error.message.split('\n')[0]}`);
  }
}

function tableAt(table: JsonObject, key: string): JsonObject {
  const value = own(table, key) ?? {};
  if (!isObject(value)) throw new Refusal(`In temporal.toml, "${key}" must be a table.`);
  return value;
}

function textAt(table: JsonObject, key: string): string | undefined {
  const value = own(table, key) ?? '';
  if (typeof value !== 'string') throw new Refusal(`In temporal.toml, "${key}" must be text in quotes.`);
  return value || undefined;
}

function flag(env: Environment, name: string): boolean | undefined {
  const value = env[name]?.toLowerCase();
  if (!value) return undefined;
  if (!['true', '1', 'false', '0'].includes(value)) throw new Refusal(`${name} must be true or false.`);
  return value === 'true' || value === '1';
}

function tlsOf(env: Environment, profile: JsonObject): TlsOptions | boolean | undefined {
  const table = tableAt(profile, 'tls');
  const enabled = flag(env, 'TEMPORAL_TLS') ?? (profile.tls === undefined ? undefined : table.disabled !== true);
  if (enabled === false) return false;
  if (flag(env, 'TEMPORAL_TLS_DISABLE_HOST_VERIFICATION') ?? table.disable_host_verification === true) {
    throw new Refusal(
      "Temporal's TypeScript SDK cannot switch off host verification. " +
        "Set TEMPORAL_TLS_SERVER_NAME to the name in the server's certificate instead.",
    );
  }
  const crt = pem(env, table, 'client_cert');
  const key = pem(env, table, 'client_key');
  if (!crt !== !key) {
    throw new Refusal('mTLS needs both TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH (or _DATA).');
  }
  const options: TlsOptions = {
    serverNameOverride: env.TEMPORAL_TLS_SERVER_NAME || textAt(table, 'server_name'),
    serverRootCACertificate: pem(env, table, 'server_ca_cert'),
    clientCertPair: crt && key && { crt, key },
  };
  return Object.values(options).some(Boolean) ? options : enabled;
}

/** A certificate or key, given by path or as data. Either variable replaces both of the profile's fields. */
function pem(env: Environment, table: JsonObject, field: string): Uint8Array | undefined {
  const variable = `TEMPORAL_TLS_${field.toUpperCase()}`;
  const fromEnv = [env[`${variable}_PATH`], env[`${variable}_DATA`]];
  const [path, data] = fromEnv.some(Boolean)
    ? fromEnv
    : [textAt(table, `${field}_path`), textAt(table, `${field}_data`)];
  const name = fromEnv.some(Boolean) ? variable : `tls.${field} in temporal.toml`;
  if (path && data) throw new Refusal(`${name} is given both as a path and as data. Keep one.`);
  if (!path) return data ? Buffer.from(data) : undefined;
  try {
    return readFileSync(path);
  } catch (error) {
    throw new Refusal(`Cannot read the file for ${name}: ${messageOf(error)}`);
  }
}

function metadataOf(env: Environment, profile: JsonObject): Record<string, string> | undefined {
  const table = tableAt(profile, 'grpc_meta');
  const given = [
    ...Object.keys(table).map((name) => [name, textAt(table, name)] as const),
    ...Object.entries(env)
      .filter(([name]) => name.startsWith(METADATA_PREFIX))
      .map(([name, value]) => [name.slice(METADATA_PREFIX.length), value] as const),
  ];
  const metadata: Record<string, string> = {};
  for (const [name, value] of given) {
    const header = name.toLowerCase().replaceAll('_', '-');
    if (value) metadata[header] = value;
    else delete metadata[header];
  }
  return Object.keys(metadata).length > 0 ? metadata : undefined;
}
