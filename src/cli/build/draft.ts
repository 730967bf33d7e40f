// What the model wrote: finding the file in its reply, checking it, and saving it.
import { randomBytes } from 'node:crypto';
import { linkSync, lstatSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { checkFiles, formatDiagnostic, parse } from '../../formats/index.ts';
import { parseYaml } from '../../formats/shared/yaml.ts';
import { errorCode } from '../../host/files.ts';
import { Refusal } from '../../host/refusal.ts';
import { withPlainLineEnds } from '../../pipe/decode.ts';
import { fieldAt, isObject, type Json, jsonIn, toText } from '../../pipe/json.ts';
import { type BuildRequest, type Clarification, cleanName, fileFor } from './request.ts';

/** Models put a file in a code fence, after a few words, or in JSON as `content`, whatever they were asked. */
export function draftIn(reply: string): string {
  const wrapped = fieldAt(jsonIn(reply) ?? null, ['content']);
  const text = withPlainLineEnds(typeof wrapped === 'string' ? wrapped : reply).trim();
  // Whichever opens first holds the rest: a file may have code fences of its own.
  const fromStart = text.slice(Math.max(0, text.search(/^(```|--- *$|name:)/m)));
  const fenced = /^(`{3,})\w* *\n([\s\S]*)\n\1 *(\n|$)/.exec(fromStart)?.[2];
  const isYaml = !/^(```|---)/.test(fromStart) && /^(#|[a-z_]+: )/.test(text);
  return `${(fenced ?? (isYaml ? text : fromStart)).trim()}\n`;
}

const documentOf = (request: BuildRequest, text: string): Json =>
  parseYaml({ path: fileFor(request, 'draft'), text, diagnostics: [] }).value ?? null;

/** Sets the name, also where the text below the front matter shows how to run it. */
function renamed(request: BuildRequest, draft: string, name: string): string {
  const before = fieldAt(documentOf(request, draft), ['name']);
  if (before === name) return draft;
  const written = /^[a-z][\w-]*$/i.test(name) && name !== 'null' ? name : JSON.stringify(name);
  return draft
    .replace(/^name:.*$/m, `name: ${written}`)
    .replace(/\b((?:penstock|looplia) run )([\w-]+)/g, (all, command, old) => (old === before ? command + name : all));
}

function missionsIn(value: Json): string[] {
  if (Array.isArray(value)) return value.flatMap(missionsIn);
  if (!isObject(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    key === 'mission' || key === 'prompt' ? [toText(inner)] : missionsIn(inner),
  );
}

/** So that "top5" is found in "the Top 5 stories". */
const lettersOf = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

function unusedAnswers(document: Json, clarifications: Clarification[]): string[] {
  const missions = missionsIn(document).map(lettersOf);
  return clarifications.flatMap(({ question, answer }) =>
    answer
      .split(/[,;]/)
      .filter((part) => !/^(|y|n|yes|no|none|any)$/.test(lettersOf(part)))
      .filter((part) => !missions.some((mission) => mission.includes(lettersOf(part))))
      .map((part) => `No mission has the words "${part.trim()}", from the answer to: ${question}`),
  );
}

export async function problemsOf(request: BuildRequest, draft: string, answers: Clarification[]): Promise<string[]> {
  const { format, project, name } = request;
  const text = name === undefined ? draft : renamed(request, draft, name);
  const { diagnostics } = await checkFiles(await parse(text, { path: fileFor(request, 'draft'), format }), { project });
  const errors = diagnostics
    .filter(({ severity }) => severity === 'error')
    .map((one) => formatDiagnostic({ ...one, file: basename(one.file), source: undefined }));
  return errors.length > 0 ? errors : unusedAnswers(documentOf(request, text), answers);
}

/** Returns the path. A name that the model chose gets a number if it is taken. Safe to repeat. */
export function save(request: BuildRequest, draft: string): string {
  const chosen = cleanName(toText(fieldAt(documentOf(request, draft), ['name']))).toLowerCase() || 'workflow';
  mkdirSync(request.folder, { recursive: true });
  for (let number = 1; ; number++) {
    const name = request.name ?? (number === 1 ? chosen : `${chosen}-${number}`);
    const path = fileFor(request, name);
    if (create(request.folder, path, renamed(request, draft, name))) return path;
    if (request.name) throw new Refusal(`${path} has appeared meanwhile. Move it away, then retry this run.`);
  }
}

/** A link appears whole, and only where there is nothing yet. True also if the file has this very content. */
function create(folder: string, path: string, content: string): boolean {
  const draft = join(folder, `.${randomBytes(6).toString('hex')}.tmp`);
  try {
    writeFileSync(draft, content, { flag: 'wx' });
    linkSync(draft, path);
    return true;
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
    return lstatSync(path).isFile() && readFileSync(path, 'utf8') === content;
  } finally {
    rmSync(draft, { force: true });
  }
}
