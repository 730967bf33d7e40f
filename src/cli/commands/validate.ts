import { resolve } from 'node:path';
import type { Command } from 'commander';
import {
  findPipe,
  formatDiagnostic,
  isFile,
  isFolder,
  type LoadResult,
  listPipes,
  load,
  type Place,
  pipesIn,
} from '../../formats/index.ts';
import { Refusal } from '../../host/refusal.ts';
import type { Pipe } from '../../pipe/model.ts';
import { isReported, placeNodes } from '../../pipe/walk.ts';
import { EXIT } from '../exit.ts';
import { shortPath } from '../here.ts';
import { print, printJson } from '../output.ts';
import { plainLine } from '../plain.ts';
import { count } from '../wording.ts';

interface Flags {
  resolve: boolean;
  format?: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('[pipes...]', 'files, folders or names (default: every pipe on offer)')
    .option('--no-resolve', 'do not look for the commands, skills, agents, gates and sub-pipes that a file names')
    .option('--format <format>', 'read the files in this format, whatever their shape')
    .option('--json', 'print JSON')
    .action(validate);
}

async function validate(targets: string[], { json, ...options }: Flags): Promise<void> {
  const place = { project: process.cwd(), env: process.env };
  const results: LoadResult[] = [];
  const seen = new Set<string>();
  for (const target of targets.length > 0 ? targets : await everyPipe(place)) {
    const found = await filesFor(target, place);
    if ('problem' in found) results.push(notFound(target, found.problem));
    for (const path of 'paths' in found ? found.paths : []) {
      if (!seen.has(resolve(path))) results.push(await load(path, { ...place, ...options }));
      seen.add(resolve(path));
    }
  }
  if (results.some(({ valid }) => !valid)) process.exitCode = EXIT.failed;
  if (json)
    return printJson({ files: results.map(({ pipe, ...result }) => ({ ...result, ...(pipe && sizeOf(pipe)) })) });
  for (const result of results) print([...result.diagnostics.map(formatDiagnostic), verdict(result)].join('\n'));
  const invalid = results.filter(({ valid }) => !valid).length;
  if (results.length > 1) print(`${count(results.length, 'file')}: ${results.length - invalid} valid, ${invalid} not.`);
}

async function everyPipe(place: Place): Promise<string[]> {
  const pipes = await listPipes(place);
  if (pipes.length === 0) throw new Refusal('No pipes are on offer here. Name a file or a folder to validate.');
  return pipes.map(({ path }) => shortPath(path));
}

async function filesFor(target: string, place: Place): Promise<{ paths: string[] } | { problem: string }> {
  if (isFile(target)) return { paths: [target] };
  if (isFolder(target)) {
    const paths = pipesIn(resolve(target), place).map(({ path }) => shortPath(path));
    return paths.length > 0 ? { paths } : { problem: 'There are no pipes in this folder.' };
  }
  const found = await findPipe(target, place);
  return 'path' in found ? { paths: [shortPath(found.path)] } : found;
}

function notFound(path: string, message: string): LoadResult {
  const diagnostic = { severity: 'error', code: 'not-found', message, file: path, line: 1, column: 1 } as const;
  return { path, format: 'unknown', valid: false, diagnostics: [diagnostic] };
}

function sizeOf(pipe: Pipe): { name: string; steps: number; inputs: number; outputs: number } {
  const steps = placeNodes(pipe).filter((placed) => placed.pipe === pipe && isReported(placed)).length;
  return { name: pipe.name, steps, inputs: pipe.inputs.length, outputs: outputCount(pipe) };
}

/** Those that the file declares, and not a result that is gathered as the run goes. */
function outputCount({ outputs }: Pipe): number {
  if (outputs === undefined) return 0;
  if ('literal' in outputs) return Object.keys(outputs.literal ?? {}).length;
  return 'call' in outputs && outputs.call === 'object' ? outputs.args.length / 2 : 0;
}

function verdict({ path, format, valid, diagnostics, pipe }: LoadResult): string {
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const size = pipe && sizeOf(pipe);
  const facts = [
    ...(size ? [count(size.steps, 'step'), count(size.inputs, 'input'), count(size.outputs, 'output')] : []),
    ...(errors > 0 ? [count(errors, 'error')] : []),
    ...(diagnostics.length > errors ? [count(diagnostics.length - errors, 'warning')] : []),
  ].join(', ');
  return valid
    ? `✓ ${plainLine(path)} is a valid ${format} pipe: ${facts}`
    : `✗ ${plainLine(path)} is not valid: ${facts}`;
}
