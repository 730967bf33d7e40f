// Decides which files a node's tools may reach. Every decision is about the path that symbolic links lead to.
import { homedir } from 'node:os';
import { relative, resolve } from 'node:path';
import picomatch from 'picomatch';
import { isWithin, realPath } from '../../host/paths.ts';
import type { Job } from '../job.ts';
import { Denied } from '../tool.ts';
import { READING_TOOLS, type ToolRules, WRITING_TOOLS } from '../tool-rules.ts';

export class FileAccess {
  readonly #workspace: string;
  readonly #rules: ToolRules;
  readonly #writable: string[];
  readonly #readable: string[];

  constructor({ workspace, paths, skills }: Pick<Job, 'workspace' | 'paths' | 'skills'>, rules: ToolRules) {
    this.#workspace = realPath(workspace);
    this.#rules = rules;
    this.#writable = [workspace, ...paths].map(realPath);
    this.#readable = [...this.#writable, ...skills.flatMap(({ folder }) => (folder ? realPath(folder) : []))];
  }

  /** The real path, if the tool may use it. */
  resolve(tool: string, given: string): string {
    const path = realPath(resolve(this.#workspace, given.replace(/^~(?=\/|$)/, homedir)));
    const reason = this.#objection(tool, path);
    if (reason) throw new Denied(`${given} ${reason}`);
    return path;
  }

  permits(tool: string, path: string): boolean {
    try {
      return this.#objection(tool, realPath(path)) === undefined;
    } catch {
      return false;
    }
  }

  #objection(tool: string, path: string): string | undefined {
    const writes = WRITING_TOOLS.includes(tool);
    if (!(writes ? this.#writable : this.#readable).some((root) => isWithin(root, path))) {
      return 'is outside the workspace and the paths that this node names.';
    }
    const denied = this.#rules.deniedPatterns(...(writes ? WRITING_TOOLS : READING_TOOLS));
    const hit = denied.find((pattern) => this.#matches(pattern, path));
    if (hit !== undefined) return `is denied to this node by the pattern "${hit}".`;
    // Claude Code has one tool for both.
    const allowed = this.#rules.allowedPatterns(...(tool === 'find' ? ['find', 'ls'] : [tool]));
    if (!allowed || allowed.some((pattern) => this.#matches(pattern, path))) return undefined;
    return `is not among the paths that this node may ${tool}: ${allowed.join(', ')}.`;
  }

  /** As in Claude Code: `//` starts at the root, `~/` at home, and a bare name matches at any depth. */
  #matches(pattern: string, path: string): boolean {
    const [, start = '', rest = ''] = /^(\/\/|~\/|\.?\/)?(.*?)\/?$/s.exec(pattern) ?? [];
    const base = start === '//' ? '/' : start === '~/' ? realPath(homedir()) : this.#workspace;
    const glob = (start === '' && !rest.includes('/') ? `**/${rest}` : rest) || '**';
    return isWithin(base, path) && picomatch([glob, `${glob}/**`], { dot: true })(relative(base, path) || '.');
  }
}
