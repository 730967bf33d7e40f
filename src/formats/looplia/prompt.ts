import { call, type Expr, literal, ref, text } from '../../pipe/expression.ts';
import { demandsOf } from './criteria.ts';
import type { Criteria } from './schema.ts';
import type { Substituted } from './variables.ts';

interface Brief {
  id: string;
  skill: string;
  mission: Expr;
  inputs: Substituted[];
  output: Expr;
  isJson: boolean;
  criteria: Criteria | undefined;
}

/** A path that names an optional input is left out when that input was not given. */
function inputLine({ value, inputs }: Substituted): Expr {
  const line = text('- ', value, '\n');
  const given = inputs.map((name) => ref('inputs', name));
  return given.length === 0 ? line : call('if', call('and', ...given), line, literal(''));
}

export function promptOf({ id, skill, mission, inputs, output, isJson, criteria }: Brief): Expr {
  const lines = text(...inputs.map(inputLine));
  const demands = criteria ? demandsOf(criteria).map((demand) => `- ${demand}\n`) : [];
  return text(
    `Carry out step "${id}" with the skill "${skill}", whose instructions are in your system prompt.\n\n## Mission\n`,
    mission,
    '\n\n## Input\n',
    call(
      'if',
      lines,
      text('Read these files first, in this order:\n', lines),
      literal('This step has no input file.\n'),
    ),
    '\n## Output\nWrite the result to exactly this file: ',
    output,
    '\nOnly the file counts, so do not answer in text instead. Do the work yourself, without sub-agents.\n',
    isJson
      ? 'The file holds one JSON object and nothing else. Give it a "contentId" field that names the content.\n'
      : '',
    criteria ? `\n## Validation\nThe file is checked against these criteria: ${JSON.stringify(criteria)}\n` : '',
    demands.length > 0 ? `Where the skill describes another shape, these come first:\n${demands.join('')}` : '',
  );
}
