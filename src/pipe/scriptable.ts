// The names under which scripted replies stand in for the parts of a pipe.
import type { Pipe } from './model.ts';
import { placeNodes } from './walk.ts';

/** For a script that belongs to a node: its `gate`, its loop's `until`, or `check-N`. */
export const scriptName = (node: string, phase: string): string => `${node}:${phase}`;

export function scriptableNames(pipe: Pipe): string[] {
  return placeNodes(pipe).flatMap(({ name, node: { work, gate, checks = [] } }) => [
    name,
    ...(gate ? [scriptName(name, 'gate')] : []),
    ...(work.kind === 'loop' && work.until.script ? [scriptName(name, 'until')] : []),
    ...checks.flatMap(({ kind }, index) => (kind === 'script' ? scriptName(name, `check-${index + 1}`) : [])),
  ]);
}
