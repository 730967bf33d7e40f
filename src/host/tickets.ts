// A ticket carries what must not enter Temporal's history from a client to a worker on the same state folder.
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Json, JsonObject } from '../pipe/json.ts';
import type { Budget, Pipe } from '../pipe/model.ts';
import type { FileContent } from '../pipe/sandbox.ts';
import { readJson, writeJson } from './files.ts';
import type { Environment, StateFolder } from './state-folder.ts';

/** What a scripted node does in one call. */
export interface Reply {
  text?: string;
  outputs?: JsonObject;
  /** Files to write, by their path in the workspace. */
  files?: Record<string, string>;
  /** The content of the node's declared output file. */
  write?: Json;
  error?: string;
  /** For an approval; `text` is the comment. */
  decision?: string;
}

/** Replies by node name. `*` stands for every other agent node; anything else has to be named. */
export type Replies = Record<string, Reply[]>;

/** What the person who starts a run may set over the pipe's own settings. */
export interface Overrides {
  model?: string;
  runner?: string;
  maxParallel?: number;
  budget?: Budget;
  replies?: Replies;
  /** Set for a test: an approval without a reply fails, and deliveries are only noted, unless `send`. */
  rehearsal?: { send?: boolean };
}

/** The content of a file input. `name` is that of the file that it came from. */
export type Attachment = FileContent | { name: string; base64: string; isJson?: boolean };

export interface SandboxRequest {
  /** Resume this sandbox, instead of making one. */
  id?: string;
  /** By input. */
  files: Record<string, Attachment>;
  /** What a new sandbox is named after. Default: the pipe. */
  label?: string;
  copyTo?: string;
}

export interface Ticket {
  /** The only workflow id that may use it. */
  run: string;
  pipe: Pipe;
  /** The workflow's first argument is a copy of these with secrets masked. */
  inputs: JsonObject;
  project: string;
  env: Environment;
  overrides: Overrides;
  sandbox?: SandboxRequest;
  /** Adopt this run's folder. */
  retry?: { key: string; from?: string };
}

/** An id comes through Temporal, so nothing else may become a path. */
const isTicketId = (id: string): boolean => /^[0-9a-f-]{36}$/.test(id);
const ticketFile = (state: StateFolder, id: string): string => join(state.path, 'tickets', `${id}.json`);

/** Returns the id, which is the workflow's second argument. */
export async function issueTicket(state: StateFolder, ticket: Ticket): Promise<string> {
  const id = randomUUID();
  await writeJson(ticketFile(state, id), ticket);
  return id;
}

export function readTicket(state: StateFolder, id: string): Ticket | undefined {
  return isTicketId(id) ? readJson<Ticket>(ticketFile(state, id)) : undefined;
}

export function discardTicket(state: StateFolder, id: string): void {
  if (isTicketId(id)) rmSync(ticketFile(state, id), { force: true });
}
