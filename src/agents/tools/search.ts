import { readdirSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { runInNewContext } from 'node:vm';
import picomatch from 'picomatch';
import { z } from 'zod';
import { isWithin, realPath } from '../../host/paths.ts';
import { defineTool, type Tool } from '../tool.ts';
import { bounded } from './bounded.ts';
import type { FileAccess } from './file-access.ts';
import { textOf } from './files.ts';

const MOST_RESULTS = 500;
const LONGEST_LINE = 500;
/** A regular expression can take for ever. */
const SEARCH_MS = 30_000;
const PASSED_OVER = ['.git', 'node_modules'];

const path = z.string().optional().describe('Where to look. Default: the workspace.');

/** Links to folders are not followed. */
function* filesUnder(folder: string): Generator<string> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (PASSED_OVER.includes(entry.name)) continue;
    if (!entry.isDirectory()) yield join(folder, entry.name);
    else yield* orNothing(() => [...filesUnder(join(folder, entry.name))]);
  }
}

/** One unreadable file or folder does not spoil a search. */
function orNothing<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch {
    return [];
  }
}

function listing(lines: string[]): string {
  const more = lines.length > MOST_RESULTS ? `\n[Only the first ${MOST_RESULTS} are shown. Narrow the search.]` : '';
  return (bounded(lines.slice(0, MOST_RESULTS).join('\n')) || '(nothing found)') + more;
}

const shown = (workspace: string, file: string): string =>
  isWithin(workspace, file) ? relative(workspace, file) : file;

export function searchTools(access: FileAccess): Tool[] {
  function filesFor(tool: string, given = '.', glob = '**'): string[] {
    const root = access.resolve(tool, given);
    if (!statSync(root).isDirectory()) return [root];
    const fits = picomatch(glob.includes('/') ? glob : `**/${glob}`, { dot: true });
    return [...filesUnder(root)]
      .filter((file) => (fits(relative(root, file)) || fits(file)) && access.permits(tool, file))
      .sort();
  }

  return [
    defineTool({
      name: 'grep',
      description: 'Finds the lines that match a JavaScript regular expression. It passes over .git and node_modules.',
      input: z.object({
        pattern: z.string(),
        path,
        glob: z.string().min(1).optional().describe('Which files, such as *.ts.'),
        ignore_case: z.boolean().optional(),
      }),
      run(input, { workspace }) {
        const pattern = new RegExp(input.pattern, input.ignore_case ? 'i' : '');
        const files = filesFor('grep', input.path, input.glob);
        const base = realPath(workspace);
        const found: string[] = [];
        function search(): void {
          for (const file of files) {
            for (const [index, line] of orNothing(() => textOf(file).split(/\r?\n/)).entries()) {
              if (pattern.test(line)) found.push(`${shown(base, file)}:${index + 1}:${line.slice(0, LONGEST_LINE)}`);
              if (found.length > MOST_RESULTS) return;
            }
          }
        }
        runInNewContext('search()', { search }, { timeout: SEARCH_MS });
        return listing(found);
      },
    }),
    defineTool({
      name: 'find',
      description: 'Finds files by a glob, such as *.md or src/**/*.ts. It passes over .git and node_modules.',
      input: z.object({ pattern: z.string().min(1), path }),
      run(input, { workspace }) {
        const base = realPath(workspace);
        return listing(filesFor('find', input.path, input.pattern).map((file) => shown(base, file)));
      },
    }),
    defineTool({
      name: 'ls',
      description: 'Lists a folder. The names of folders end in a slash.',
      input: z.object({ path }),
      run(input) {
        const entries = readdirSync(access.resolve('ls', input.path ?? '.'), { withFileTypes: true });
        return listing(entries.map((entry) => entry.name + (entry.isDirectory() ? '/' : '')).sort());
      },
    }),
  ];
}
