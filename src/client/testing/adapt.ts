// A pipe is loaded where it lives, so that it finds the files it names. These are the changes that a test makes to it.
import { basename, join, relative } from 'node:path';
import { isWithin } from '../../host/paths.ts';
import type { Pipe } from '../../pipe/model.ts';
import { placeNodes } from '../../pipe/walk.ts';

export function withoutRetryDelays(original: Pipe): Pipe {
  const pipe = structuredClone(original);
  for (const { node } of placeNodes(pipe)) if (node.retry) node.retry.delayMs = 0;
  return pipe;
}

/** Points every folder that a run of the pipe would work or write in at the temporary project. */
export function movedTo(original: Pipe, from: string, project: string): Pipe {
  const roots = [...pipesOf(original).flatMap(rootsOf), from];
  const move = (path: string): string => {
    const inside = roots.filter((root) => isWithin(root, path)).map((root) => relative(root, path));
    return join(project, inside.sort((a, b) => a.length - b.length)[0] ?? basename(path));
  };
  // A front end also hands a root to scripts, as a variable or as their working folder.
  const pipe: Pipe = JSON.parse(JSON.stringify(original), (key, value: unknown) =>
    key === 'literal' && roots.includes(value as string) ? project : value,
  );
  for (const { workspace, records = [] } of pipesOf(pipe)) {
    if (workspace?.kind === 'worktree') {
      workspace.repository &&= project;
      workspace.parent &&= move(workspace.parent);
    } else if (workspace?.kind === 'sandbox') {
      workspace.root &&= project;
      workspace.parent = move(workspace.parent);
      workspace.copyTo &&= move(workspace.copyTo);
    }
    for (const record of records) {
      if (record.kind === 'event-log') Object.assign(record, { root: project, folder: move(record.folder) });
    }
  }
  return pipe;
}

const pipesOf = (pipe: Pipe): Pipe[] => [...new Set([pipe, ...placeNodes(pipe).map((placed) => placed.pipe)])];

function rootsOf({ workspace, records = [] }: Pipe): string[] {
  return [
    workspace?.kind === 'worktree' ? workspace.repository : undefined,
    workspace?.kind === 'sandbox' ? workspace.root : undefined,
    ...records.map((record) => (record.kind === 'event-log' ? record.root : undefined)),
  ].filter((root) => root !== undefined);
}
