// omne's rules of structure, and its one warning.
import { checkDependencies, checkUniqueIds, mentions } from '../shared/graph-checks.ts';
import {
  checkIterations,
  checkOneBody,
  checkOneKind,
  checkUntilWord,
  keysGiven,
  reportModelOnShell,
  reportToolsOnShell,
} from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import type { OmneNode, OmnePipe } from './schema.ts';

const KINDS = ['bash', 'prompt', 'command', 'loop'];

export function checkStructure({ inputs, nodes }: OmnePipe, root: Spot): void {
  for (const [name, { type }] of Object.entries(inputs)) {
    const spot = root.at('inputs', name);
    if (!/^\w+$/.test(name)) {
      const message = `The input name "${name}" cannot be part of an environment variable's name.`;
      spot.key.error('invalid-input-key', message, 'Use only letters, digits and "_".');
    }
    if (type.trim() === '')
      spot.at('type').error('input-missing-type', `Input "${name}" has no type.`, 'Write "type: string".');
  }
  const entries = nodes.map((node, index) => {
    const spot = root.at('nodes', index);
    checkNode(node, spot);
    return { id: node.id, spot: spot.at('id'), dependencies: mentions(node.depends_on, spot.at('depends_on')) };
  });
  checkUniqueIds(entries);
  checkDependencies(entries);
}

function checkNode({ loop, model, allowed_tools }: OmneNode, spot: Spot): void {
  checkOneKind(spot, KINDS);
  if (keysGiven(spot, KINDS).join() === 'bash') {
    if (model !== undefined) reportModelOnShell(spot);
    if (allowed_tools.length > 0) reportToolsOnShell(spot);
  }
  if (!loop) return;
  checkOneBody(spot.at('loop'), ['prompt', 'command']);
  checkUntilWord(loop.until, spot.at('loop', 'until'));
  checkIterations(loop.max_iterations, spot.at('loop', 'max_iterations'));
}

/** omne's rule, kept as it is: it looks at nothing but the character before the variable. */
export function warnOfUnquotedInputs({ nodes }: OmnePipe, root: Spot): void {
  for (const [index, { bash = '' }] of nodes.entries()) {
    for (const match of bash.matchAll(/(?<!")(?:\$(OMNE_INPUT_[A-Z0-9_]+)|%(OMNE_INPUT_[A-Z0-9_]+)%)/g)) {
      const message = match[1]
        ? `${match[0]} does not follow a double quote, so the shell may split its value.`
        : `${match[0]} is how Windows writes a variable, and sh leaves it as it is.`;
      const spot = root.at('nodes', index, 'bash').within(match.index);
      spot.warn('unquoted-omne-input-ref', message, `Write "$${match[1] ?? match[2]}", with the quotes.`);
    }
  }
}
