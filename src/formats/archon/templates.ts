// Archon's substitution: `$VARIABLE`, `$INPUTS.name` and `$id.output`. What is put in is never scanned again.
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';
import { EMPTY, failWith } from '../shared/expressions.ts';
import type { Spot } from '../shared/spot.ts';
import { asText, type Placeholder, type Template } from '../shared/template.ts';
import { inputOf, outputOf, previousOutputOf } from './references.ts';
import { LOCAL_VARIABLES, type Scope } from './scope.ts';

/** The inputs that stand for the start message, and for the text of the issue that a run is about. */
export const MESSAGE = 'ARGUMENTS';
export const CONTEXT = 'CONTEXT';
const CONTEXT_NAMES = ['CONTEXT', 'EXTERNAL_CONTEXT', 'ISSUE_CONTEXT'];

/** What every process has in its environment. */
export const VARIABLES: Record<string, Expr> = {
  ARGUMENTS: ref('inputs', MESSAGE),
  USER_MESSAGE: ref('inputs', MESSAGE),
  ARTIFACTS_DIR: ref('run', 'pipe_artifacts'),
  STATE_DIR: ref('run', 'state'),
  WORKFLOW_ID: ref('run', 'id'),
  BASE_BRANCH: call('default', ref('run', 'base_branch'), EMPTY),
  ...Object.fromEntries(CONTEXT_NAMES.map((name) => [name, call('default', ref('inputs', CONTEXT), EMPTY)])),
  ...Object.fromEntries(LOCAL_VARIABLES.map((name) => [name, EMPTY])),
};

/** These are put into code too. Code gets the others, which hold people's text, from its environment. */
const IN_CODE = ['ARTIFACTS_DIR', 'STATE_DIR', 'WORKFLOW_ID', 'BASE_BRANCH', 'DOCS_DIR'];

export const ID = '[A-Za-z_][A-Za-z0-9_-]*';
export const FIELD = '[A-Za-z_][A-Za-z0-9_]*';
const NAMES = [...Object.keys(VARIABLES), 'DOCS_DIR'].map((name) =>
  CONTEXT_NAMES.includes(name) ? `${name}\\b` : name,
);
const MENTION = new RegExp(
  `\\$(?:(?<variable>${NAMES.join('|')})|INPUTS\\.(?<input>${ID})|(?<previous>LOOP_PREV\\.)?(?<name>${ID})\\.output(?:\\.(?<field>${FIELD}))?)`,
  'g',
);

export const namesContext = (source: string): boolean => new RegExp(`\\$(${CONTEXT_NAMES.join('|')})\\b`).test(source);

/** `variable` is set for one of the run's own values, as opposed to what a node or a person wrote. */
export type Mention = Placeholder & { variable?: string };

export interface TemplateOptions {
  /** In code only some variables are put in; with `references`, none. In a shell, a backslash escapes a `$`. */
  code?: 'shell' | 'program';
  only?: 'references';
  unknownNodes?: 'error' | 'warn';
}

export function parseTemplate(source: string, spot: Spot, scope: Scope, options: TemplateOptions = {}): Template {
  const template: (string | Mention)[] = [];
  let from = 0;
  for (const { 0: written, index, groups = {} } of source.matchAll(MENTION)) {
    const { variable, input, previous, name = '', field } = groups;
    const isLeft = variable !== undefined && options.code && (options.only || !IN_CODE.includes(variable));
    if (isLeft || (options.code === 'shell' && isEscaped(source, index))) continue;
    const mentioned = { name, field, spot: spot.within(index) };
    let value: Expr;
    if (variable !== undefined) value = variableOf(variable, scope);
    else if (input !== undefined) value = inputOf(input, mentioned.spot, scope);
    else value = previous ? previousOutputOf(mentioned, scope) : outputOf(mentioned, scope, options.unknownNodes);
    template.push(source.slice(from, index), { value, spot: mentioned.spot, variable });
    from = index + written.length;
  }
  return [...template, source.slice(from)];
}

export const textOf = (source: string, spot: Spot, scope: Scope): Expr => asText(parseTemplate(source, spot, scope));

function isEscaped(source: string, index: number): boolean {
  let start = index;
  while (source[start - 1] === '\\') start--;
  return (index - start) % 2 === 1;
}

function variableOf(name: string, { config, variables }: Scope): Expr {
  if (name === 'DOCS_DIR') return literal(config.docs?.path ?? 'docs/');
  if (name === 'BASE_BRANCH') {
    return call(
      'default',
      ref('run', 'base_branch'),
      failWith('$BASE_BRANCH has no value outside a git branch. Give one with --base.'),
    );
  }
  const local = LOCAL_VARIABLES.find((one) => one === name);
  return (local && variables[local]) ?? VARIABLES[name] ?? EMPTY;
}
