import { createReadStream, createWriteStream, existsSync, readFileSync, statSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type Expr, referencesIn } from '../pipe/expression.ts';
import { fieldAt, type Json, type JsonObject, toText } from '../pipe/json.ts';
import type { Pipe } from '../pipe/model.ts';
import { placeNodes } from '../pipe/walk.ts';
import { PRIVATE_FILE, readJson } from './files.ts';
import type { RunFolder, RunRecord } from './run-folder.ts';
import type { Environment } from './state-folder.ts';

const MASK = '***';
const SMALL_BYTES = 64 * 1024;
const ALWAYS_SECRET = /(_API_KEY|_AUTH_TOKEN|_OAUTH_TOKEN|_BOT_TOKEN|_ROUTING_KEY|_WEBHOOK_URL|_SMTP_URL)$/;
/** Local model servers take stand-in keys such as `x`, and masking those would shred every output. */
const SHORTEST_UNLISTED_SECRET = 8;

interface MoreSecrets {
  inputs?: JsonObject;
  /** The folder of a run that may have had other secrets before a retry. */
  run?: RunFolder;
}

/** The texts to hide, longest first: the pipe's secrets and provider keys, also as JSON and URLs spell them. */
export function secretsOf(pipe: Pipe, env: Environment, { inputs = {}, run }: MoreSecrets = {}): string[] {
  const placed = placeNodes(pipe);
  const pipes = [...new Set([pipe, ...placed.map((one) => one.pipe)])];
  const listed = new Set(pipes.flatMap((one) => one.secrets ?? []));
  const added = [...pipes, ...placed.flatMap(({ node }) => [node, node.gate])].flatMap((one) =>
    Object.entries(one?.env ?? {}),
  );
  // A variable that the pipe sets makes a secret of whatever it is made from.
  const sourcesOf = (expr: Expr): Json[] =>
    'literal' in expr
      ? [expr.literal]
      : referencesIn(expr).map(({ ref }) => fieldAt({ env: env as JsonObject, inputs }, ref));
  const variables = [
    ...Object.entries(env),
    ...added.flatMap(([name, expr]) => sourcesOf(expr).map((value) => [name, toText(value)] as const)),
  ];

  const values = variables.flatMap(([name, value = '']) => {
    const isSecret = listed.has(name) || (ALWAYS_SECRET.test(name) && value.length >= SHORTEST_UNLISTED_SECRET);
    return isSecret && value.trim() !== '' ? [value.trim()] : [];
  });
  const spellings = values.flatMap((value) => [value, JSON.stringify(value).slice(1, -1), encodeURIComponent(value)]);
  const earlier = (run && readJson<string[]>(run.heldSecrets)) ?? [];
  return [...new Set([...spellings, ...earlier])].sort((a, b) => b.length - a.length);
}

/** Empty once the run has ended, when `shownFile` points at masked copies instead. */
export function secretsOfRun(run: RunFolder): string[] {
  const env = readJson<Environment>(run.environment);
  const pipe = env && readJson<Pipe>(run.pipe);
  return env && pipe ? secretsOf(pipe, env, { inputs: readJson<RunRecord>(run.record)?.inputs, run }) : [];
}

export const holdsSecret = (content: string, secrets: readonly string[]): boolean =>
  secrets.some((secret) => content.includes(secret));

export const mask = (content: string, secrets: readonly string[]): string =>
  secrets.reduce((masked, secret) => masked.replaceAll(secret, MASK), content);

/** Masks every text in a JSON value, keys included. */
export function maskValue<T>(value: T, secrets: readonly string[]): T {
  if (secrets.length === 0 || value === null || value === undefined) return value;
  if (Array.isArray(value)) return value.map((entry) => maskValue(entry, secrets)) as T;
  if (typeof value === 'string') return mask(value, secrets) as T;
  if (typeof value !== 'object') return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, entry]) => [mask(key, secrets), maskValue(entry, secrets)]),
  ) as T;
}

/** Latin-1 maps bytes to characters one to one, so that output in any encoding passes through unharmed. */
const asBytes = (secrets: readonly string[]): string[] =>
  secrets.map((secret) => Buffer.from(secret).toString('latin1'));

/** Masks a stream of bytes, holding back only an ending that may be the start of a secret. */
export function maskStream(secrets: readonly string[]): Transform {
  const needles = asBytes(secrets);
  let held = '';
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const content = mask(held + chunk.toString('latin1'), needles);
      const cut = content.length - Math.max(0, ...needles.map((needle) => overlap(content, needle)));
      held = content.slice(cut);
      done(null, Buffer.from(content.slice(0, cut), 'latin1'));
    },
    flush(done) {
      done(null, Buffer.from(held, 'latin1'));
    },
  });
}

function overlap(content: string, needle: string): number {
  for (let length = Math.min(needle.length - 1, content.length); length > 0; length--) {
    if (content.endsWith(needle.slice(0, length))) return length;
  }
  return 0;
}

export const maskedCopy = (path: string): string => `${path}.masked`;

/** The file to show people in place of one in a run's folder. Mask it with `secretsOfRun` as well. */
export const shownFile = (path: string): string => (existsSync(maskedCopy(path)) ? maskedCopy(path) : path);

/** Writes the copy that `shownFile` finds, if the file holds any secrets, and returns those. */
export async function writeMaskedCopy(path: string, secrets: readonly string[]): Promise<string[]> {
  const held = await secretsIn(path, secrets);
  if (held.length === 0) return held;
  const draft = `${maskedCopy(path)}.${process.pid}.tmp`;
  await pipeline(createReadStream(path), maskStream(secrets), createWriteStream(draft, { mode: PRIVATE_FILE }));
  await rename(draft, maskedCopy(path));
  return held;
}

async function secretsIn(path: string, secrets: readonly string[]): Promise<string[]> {
  const needles = asBytes(secrets);
  const longest = Math.max(...needles.map((needle) => needle.length));
  const found = new Set<string>();
  // A large run has thousands of small files, for which a stream is slow.
  const chunks = statSync(path).size < SMALL_BYTES ? [readFileSync(path, 'latin1')] : createReadStream(path, 'latin1');
  let window = '';
  for await (const chunk of chunks) {
    window = window.slice(-longest) + chunk;
    for (const needle of needles) if (window.includes(needle)) found.add(needle);
  }
  return secrets.filter((_, index) => found.has(needles[index] ?? ''));
}
