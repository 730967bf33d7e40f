// Checks which parts of the source import which. Usage: check-imports.mjs [SOURCE_FOLDER]
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix } from 'node:path';
import { parseSync } from '@swc/core';
import { filesIn, inRoot } from './project.mjs';

const BELOW_ENTRY_POINTS = ['pipe', 'formats', 'activities', 'agents', 'host'];

/** A part is a folder of `src/`, with the file of the same name. `types` lists parts that give it types only. */
const PARTS = {
  pipe: { uses: [], sandboxed: true },
  formats: { uses: ['pipe'] },
  workflows: { uses: ['pipe'], types: ['activities'], sandboxed: true },
  activities: { uses: ['pipe', 'formats', 'agents', 'host'] },
  agents: { uses: ['pipe', 'host'] },
  host: { uses: ['pipe'] },
  client: { uses: BELOW_ENTRY_POINTS, types: ['workflows'] },
  worker: { uses: [...BELOW_ENTRY_POINTS, 'workflows', 'client'] },
  index: { uses: [...BELOW_ENTRY_POINTS, 'client', 'worker'] },
  cli: { uses: ['index', 'client', 'worker', 'pipe', 'formats', 'host'] },
};

const FORMAT_NAMES = new Set(['omne', 'archon', 'djinn', 'djinnbot', 'ayo', 'looplia']);

const source = process.argv[2] ?? inRoot('src');
const texts = new Map(
  filesIn(source)
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [file, readFileSync(join(source, file), 'utf8')]),
);
const imports = new Map([...texts].map(([file, text]) => [file, importsOf(file, text)]));

/** Each import's kind is `type`, `lazy` or `eager`. It has a `file` if it is ours. */
function importsOf(file, text) {
  const found = [];
  const add = (name, kind) =>
    found.push({ name, kind, file: name.startsWith('.') ? posix.join(posix.dirname(file), name) : undefined });
  const visit = (node) => {
    if (typeof node !== 'object' || node === null) return;
    const argument = node.arguments?.[0]?.expression;
    if (node.source?.type === 'StringLiteral') add(node.source.value, node.typeOnly ? 'type' : 'eager');
    else if (node.type === 'TsImportType') add(node.argument.value, 'type');
    else if (node.callee?.type === 'Import' && argument?.type === 'StringLiteral') add(argument.value, 'lazy');
    Object.values(node).forEach(visit);
  };
  visit(parseSync(text, { syntax: 'typescript', target: 'esnext' }));
  return found;
}

const partOf = (file) => file.split('/')[0].replace(/\.ts$/, '');

function* layerProblems(file) {
  const part = partOf(file);
  if (!Object.hasOwn(PARTS, part)) return yield `${file} is in no known part. Move it, or add the part to this script.`;
  const { uses, types = [], sandboxed } = PARTS[part];
  for (const { name, kind, file: target } of imports.get(file)) {
    if (sandboxed && kind !== 'type' && isBuiltin(name)) {
      yield `${file} imports ${name}, but ${part} has to run in the workflow sandbox.`;
    }
    if (target && ![part, ...uses, ...(kind === 'type' ? types : [])].includes(partOf(target))) {
      const allowed = [...uses, ...types.map((one) => `the types of ${one}`)].join(', ') || 'no other part';
      yield `${file} imports ${target}, but ${part} may import ${allowed}.`;
    }
  }
}

function* formatNameProblems(file) {
  if (partOf(file) !== 'workflows') return;
  const words = `${file} ${texts.get(file)}`
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z]+/);
  for (const name of new Set(words.filter((word) => FORMAT_NAMES.has(word)))) {
    yield `${file} names the format ${name}. Make its habit a property of the model.`;
  }
}

/** Follows imports of the given kinds from an entry point, and reports each route to the worker's package. */
function* workerProblems(entry, kinds) {
  const routes = new Map([[entry, entry]]);
  for (const [file, route] of routes) {
    for (const { name, file: target } of (imports.get(file) ?? []).filter(({ kind }) => kinds.includes(kind))) {
      if (/^@temporalio\/worker($|\/)/.test(name)) yield `${entry} loads @temporalio/worker: ${route}`;
      if (target && !routes.has(target)) routes.set(target, `${route} -> ${target}`);
    }
  }
}

const problems = [
  ...[...texts.keys()].flatMap((file) => [...layerProblems(file), ...formatNameProblems(file)]),
  ...workerProblems('client.ts', ['eager', 'lazy']),
  ...workerProblems('cli/main.ts', ['eager']),
];
for (const problem of problems) console.error(problem);
console.log(`Import rules: ${texts.size} files, ${problems.length} problems.`);
process.exitCode = problems.length > 0 ? 1 : 0;
