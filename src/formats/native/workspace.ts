import { join, resolve } from 'node:path';
import { referencesIn } from '../../pipe/expression.ts';
import type { Pipe, Workspace } from '../../pipe/model.ts';
import { fileInputNames, sandboxOf, type ValidationRecord } from '../../pipe/sandbox.ts';
import type { Spot } from '../shared/spot.ts';
import type { PipeDefinition } from './schema/pipe.ts';
import type { Scope } from './scope.ts';
import { refuseKeys } from './settings.ts';

export const hasSandbox = ({ workspace }: PipeDefinition): boolean =>
  (typeof workspace === 'object' ? workspace.type : workspace) === 'sandbox';

export const NEEDS_SANDBOX = 'Give this pipe "workspace: sandbox".';

export function workspaceOf({ pipe, context }: Scope, spot: Spot): Workspace | undefined {
  const { workspace } = pipe;
  if (workspace === undefined) return undefined;
  const settings = typeof workspace === 'object' ? workspace : { type: workspace };
  const {
    type: kind = 'worktree',
    base,
    branch_prefix: branchPrefix,
    copy,
    optional,
    folder,
    copy_to: copyTo,
  } = settings;
  if (kind !== 'worktree')
    refuseKeys(spot, ['branch_prefix', 'copy', 'optional', ...(kind === 'here' ? [] : ['base'])], 'a worktree');
  if (kind !== 'sandbox') refuseKeys(spot, ['folder', 'copy_to'], 'a sandbox');
  if (kind === 'worktree') return { kind, base, branchPrefix, copy, optional };
  if (kind === 'here') return { kind, base };
  if (kind === 'scratch') return { kind };
  const { project } = context.place;
  return {
    kind,
    parent: resolve(project, folder ?? join('.penstock', 'sandboxes')),
    mainFile: Object.entries(pipe.inputs ?? {}).find(([, { type }]) => type === 'file')?.[0],
    copyTo: copyTo === undefined ? undefined : resolve(project, copyTo),
  };
}

export function checkFileInputs(pipe: Pipe, inputs: Spot): void {
  for (const name of fileInputNames(pipe)) {
    const spot = inputs.at(name);
    refuseKeys(spot, ['default', 'choices', 'message'], 'inputs that are not files');
    if (!sandboxOf(pipe)) spot.at('type').error('needs-sandbox', 'A file is copied into a sandbox.', NEEDS_SANDBOX);
  }
}

/** Lists the shell and agent nodes of the pipe's own graph that leave a file whose path is known from the start. */
export function validationOf(pipe: Pipe, version: string | undefined): ValidationRecord[] {
  if (!sandboxOf(pipe)) return [];
  const steps = (pipe.body.wiring === 'graph' ? pipe.body.nodes : []).flatMap(({ id, work, saveAs }) => {
    if (work.kind !== 'agent' && work.kind !== 'shell') return [];
    const output = saveAs?.path ?? (work.kind === 'agent' ? work.outputFile : undefined);
    const isKnown = output && referencesIn(output).every(({ ref: [root] }) => ['inputs', 'run', 'env'].includes(root));
    return isKnown ? [{ id, output }] : [];
  });
  return [{ kind: 'validation', workflow: pipe.name, version, finalStep: steps.at(-1)?.id, steps }];
}
