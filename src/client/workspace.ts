import { Refusal } from '../host/refusal.ts';
import type { Pipe, Workspace } from '../pipe/model.ts';
import type { StartOptions } from './types.ts';

/** The pipe's workspace, with what the person who starts it asked for instead. */
export function chooseWorkspace(pipe: Pipe, options: StartOptions): Workspace | undefined {
  if (options.workspace === undefined && options.base === undefined) return pipe.workspace;
  const own: Workspace = pipe.workspace ?? { kind: 'here' };
  if (own.kind === 'sandbox') {
    throw new Refusal(`Pipe "${pipe.name}" works in a sandbox. Leave out --workspace and --base.`);
  }
  const kind = options.workspace ?? own.kind;
  if (kind !== own.kind && pipe.workspacePinned) {
    throw new Refusal(
      `Pipe "${pipe.name}" insists on the workspace "${own.kind}". Leave out --workspace, or edit the pipe.`,
    );
  }
  if (kind === 'scratch') {
    if (options.base !== undefined) throw new Refusal('A scratch workspace has no base branch. Leave out --base.');
    return { kind };
  }
  const base = options.base ?? ('base' in own ? own.base : undefined);
  if (kind === 'here' || own.kind !== 'worktree') return { kind, base };
  return { ...own, base, optional: own.optional && options.workspace === undefined };
}
