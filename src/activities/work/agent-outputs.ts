// Named outputs: text values that an agent delivers by a tool call, as structured output, in lines or in files.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { AgentWork } from '../../pipe/agent.ts';
import { decodeText, withPlainLineEnds } from '../../pipe/decode.ts';
import type { Failure } from '../../pipe/failure.ts';
import { isObject, type Json, type JsonObject, jsonIn, own, toText } from '../../pipe/json.ts';
import { LIMITS } from '../../pipe/limits.ts';
import type { Attempt, Produced } from '../attempt.ts';
import { sizeOf } from '../outputs.ts';
import { matchVerdict } from '../verdict.ts';
import { writtenFiles } from './agent-files.ts';
import { schemaOf } from './agent-prompt.ts';

export interface Delivery {
  /** All of its messages, and the node's output. */
  said: string;
  text: string;
  /** The arguments of `complete`. */
  outputs?: JsonObject;
  summary?: string;
}

/** `KEY: value`, with the key all in one case. Lines that start with two spaces carry the value on. */
export function keyedLines(text: string): Map<string, string> {
  const values = new Map<string, string>();
  let key: string | undefined;
  for (const line of text.split(/\r?\n/)) {
    const [, name, value = ''] = /^([A-Z_][A-Z0-9_]+|[a-z_][a-z0-9_]+):(.*)/.exec(line) ?? [];
    if (name !== undefined) {
      key = name.toLowerCase();
      values.set(key, value.trim());
    } else if (key !== undefined && line.startsWith('  ')) values.set(key, `${values.get(key)}\n${line.trim()}`);
  }
  return new Map([...values].map(([name, value]) => [name, value.trim()]));
}

function fromDocument(declared: string[], document: Json): [string, string][] {
  const fields = isObject(document) ? document : {};
  const whole = JSON.stringify(document);
  const picked = declared.map((name): [string, string] => {
    const value = toText(own(fields, name) ?? null);
    return [name, value === '' && declared.length === 1 ? whole : value];
  });
  return [...picked, ['_structured_json', whole]];
}

/** Such as `{"tasks": []}`, which is how a model gives up inside a schema. */
function isHollow(document: Json): boolean {
  const values = isObject(document) ? Object.values(document) : [];
  const isEmpty = (value: Json): boolean =>
    value === null || value === '' || (Array.isArray(value) && value.length === 0);
  return values.some(Array.isArray) && values.every(isEmpty);
}

const contentOf = (path: string): string =>
  sizeOf(path) > LIMITS.readableBytes ? '' : withPlainLineEnds(decodeText(readFileSync(path)).text).trim();

/** `NAME.ext`, or `STEM.json` for `stem_json`. */
function isNamedAfter(name: string, path: string): boolean {
  const file = basename(path).toLowerCase();
  const stem = /^(.+)\.[^.]+$/.exec(file)?.[1];
  return stem === name.toLowerCase() || (file.endsWith('.json') && `${stem}_json` === name.toLowerCase());
}

function gather(
  declared: string[],
  delivery: Delivery,
  document: Json | undefined,
  files: string[],
): Map<string, string> {
  const values = new Map<string, string>();
  const add = (name: string, value: Json | undefined): void => {
    if (!values.has(name) && toText(value ?? null) !== '') values.set(name, toText(value ?? null));
  };
  for (const [name, value] of Object.entries(delivery.outputs ?? {})) add(name, value);
  add('summary', delivery.summary);
  if (document !== undefined) {
    for (const [name, value] of fromDocument(declared, document)) add(name, value);
    return values;
  }
  // Beside a call to `complete`, a line counts only for an output that is still missing.
  for (const [key, value] of keyedLines(delivery.said)) {
    const name = declared.find((one) => one.toLowerCase() === key);
    if (name !== undefined || !delivery.outputs) add(name ?? key, value);
  }
  for (const name of declared.filter((one) => !values.has(one))) {
    for (const path of files.filter((file) => isNamedAfter(name, file))) add(name, contentOf(path));
  }
  if (delivery.outputs && declared.includes('status')) add('status', 'done');
  return values;
}

function failingStatus(values: Map<string, string>): Failure | undefined {
  const status = values.get('status')?.trim() ?? '';
  if (!/^(fail|failed|error)$/i.test(status)) return undefined;
  return {
    kind: 'agent',
    message: values.get('error') ?? values.get('result') ?? `The agent reported the status "${status}".`,
  };
}

export function withNamedOutputs(attempt: Attempt, work: AgentWork, produced: Produced, delivery: Delivery): Produced {
  const declared = work.namedOutputs ?? (work.builtins?.includes('control') ? [] : undefined);
  if (!declared) return { ...produced, vars: delivery.outputs };
  const document = schemaOf(attempt, work) && jsonIn(delivery.text);
  if (document !== undefined && isHollow(document)) {
    return {
      ...produced,
      failure: { kind: 'agent', message: `The structured output is empty: ${JSON.stringify(document)}` },
    };
  }
  const files = writtenFiles(attempt, work);
  const values = gather(declared, delivery, document, files);
  const failure = failingStatus(values);
  if (failure) return { ...produced, failure };

  const { verdicts = [] } = attempt.placed.node;
  const verdictFiles = files.filter((path) => path.endsWith('_RESULT.txt'));
  const verdict = matchVerdict(verdicts, [...values.values(), ...verdictFiles.map(contentOf)]);
  const isEmptyHanded = declared.length > 0 && !declared.some((name) => values.has(name));
  const warning = isEmptyHanded ? [`The agent delivered none of its outputs: ${declared.join(', ')}.`] : [];
  return {
    ...produced,
    vars: Object.fromEntries(values),
    verdict,
    warnings: [...(produced.warnings ?? []), ...warning],
  };
}
