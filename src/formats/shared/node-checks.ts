// Rules that several formats have, under one code each.
import { LIMITS } from '../../pipe/limits.ts';
import type { Spot } from './spot.ts';

/** An agent that says this alone on a line fails its node. */
export const BLOCKED = 'BLOCKED';

/** The keys that the file gives a value, even a bad one. */
export const keysGiven = <Key extends string>(spot: Spot, keys: readonly Key[]): Key[] =>
  keys.filter((key) => (spot.at(key).value ?? null) !== null);

export function checkOneKind(node: Spot, kinds: readonly string[]): void {
  const given = keysGiven(node, kinds);
  if (given.length === 0) {
    node.error('no-execution-kind', 'The node has nothing to do.', `Give it one of: ${kinds.join(', ')}.`);
  } else if (given.length > 1) {
    const message = `A node does one thing, but this one has ${given.join(' and ')}.`;
    node.at(given[1] ?? '').key.error('multiple-execution-kinds', message, 'Keep one, and make a node for each other.');
  }
}

export function checkOneBody(loop: Spot, kinds: readonly string[]): void {
  const given = keysGiven(loop, kinds);
  if (given.length === 0) {
    loop.key.error('loop-no-body', 'The loop has nothing to repeat.', `Give it one of: ${kinds.join(', ')}.`);
  } else if (given.length > 1) {
    const message = `A loop repeats one thing, but this one has ${given.join(' and ')}.`;
    loop.at(given[1] ?? '').key.error('loop-multiple-bodies', message, 'Keep one of them.');
  }
}

export function checkUntilWord(word: string, spot: Spot): void {
  const fix = 'Name the word that ends the loop, such as DONE.';
  if (word.trim() === '') spot.error('empty-loop-until', '"until" is blank.', fix);
  if (word.trim() === BLOCKED) {
    spot.error('reserved-sentinel-in-loop-until', `${BLOCKED} is reserved for an agent that cannot go on.`, fix);
  }
}

export function checkIterations(count: number, spot: Spot): void {
  const fix = `Use a number from 1 to ${LIMITS.iterations}.`;
  if (count < 1) spot.error('zero-max-iterations', 'The loop would never run.', fix);
  if (count > LIMITS.iterations) {
    spot.error('max-iterations-too-large', `${count} iterations are over the limit of ${LIMITS.iterations}.`, fix);
  }
}

export function isGateName(name: string, spot: Spot): boolean {
  if (name !== '' && !/^\.|\.$|\.\.|[/\\\0]/.test(name)) return true;
  const fix = "Give the hook's file name without its folder or ending.";
  spot.error('invalid-gate-name', `${JSON.stringify(name)} cannot name a gate.`, fix);
  return false;
}

export const reportNoNodes = (list: Spot): undefined =>
  list.key.error('empty-nodes', 'There are no nodes.', 'Add at least one.');

export const reportModelOnShell = (node: Spot): undefined =>
  node.at('model').key.error('model-on-bash', 'A shell node has no model.', 'Remove "model".');

export const reportToolsOnShell = (node: Spot): undefined =>
  node.at('allowed_tools').key.error('allowed-tools-on-bash', 'A shell node has no tools.', 'Remove "allowed_tools".');
