// The rules about one node that its schema cannot state.
import { fieldAt, isObject, type JsonObject, toText } from '../../pipe/json.ts';
import { checkInputsGiven, checkInputsKnown } from '../shared/calls.ts';
import { checkOneKind, keysGiven } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { AGENT_KEYS, type ArchonNode, type Workflow } from './schema.ts';
import { KINDS, type Kind, type Written } from './scope.ts';

const AGENTS: Kind[] = ['prompt', 'command'];
const except = (...kinds: Kind[]): Kind[] => KINDS.filter((kind) => !kinds.includes(kind));

/** The kinds of node on which a key does something. */
const APPLIES_TO: Record<string, Kind[]> = {
  ...Object.fromEntries(AGENT_KEYS.map((key) => [key, [...AGENTS, 'loop']])),
  provider: [...AGENTS, 'loop', 'loop_group'],
  model: [...AGENTS, 'loop', 'loop_group'],
  context: AGENTS,
  persist_session: AGENTS,
  pi: [],
  timeout: ['bash', 'script'],
  retry: [...AGENTS, 'bash', 'script'],
  runtime: ['script'],
  deps: ['script'],
  with: ['command', 'script', 'include', 'workflow'],
  input: ['workflow'],
  isolation: ['workflow'],
  fan_out: ['workflow'],
  always_run: except('include', 'workflow'),
  output_type: except('include'),
};

const isRefused = (key: string, kind: Kind): boolean =>
  key === 'isolation' || key === 'fan_out' || (key === 'retry' && ['loop', 'loop_group', 'workflow'].includes(kind));

/** A blank text counts as absent. */
export function keysFilled<Key extends string>(spot: Spot, keys: readonly Key[]): Key[] {
  return keysGiven(spot, keys).filter((key) => toText(spot.at(key).value ?? null).trim() !== '');
}

/** Returns its kind, if that is clear. */
export function checkNode(node: ArchonNode, spot: Spot): Kind | undefined {
  if (node.id === 'INPUTS' || node.id.includes('/(')) {
    spot.at('id').error('invalid-node-id', `"${node.id}" cannot be a node's id.`, 'Rename it.');
  }
  const filled = keysFilled(spot, KINDS);
  const blank = keysGiven(spot, KINDS).filter((key) => !filled.includes(key));
  checkOneKind(
    spot,
    KINDS.filter((key) => !blank.includes(key)),
  );
  const [kind, second] = filled;
  if (kind === undefined || second !== undefined) return undefined;

  for (const key of keysGiven(spot, Object.keys(APPLIES_TO)).filter((one) => !APPLIES_TO[one]?.includes(kind))) {
    const message = `"${key}" has no effect on a ${kind} node.`;
    const fix =
      key === 'timeout' && APPLIES_TO.idle_timeout?.includes(kind) ? 'Use "idle_timeout", or remove it.' : 'Remove it.';
    spot.at(key).key[isRefused(key, kind) ? 'error' : 'warn']('misplaced-key', message, fix);
  }
  return kind;
}

/** An input that is both required and has a default is not one at all. */
export function inputsOf({ inputs = {} }: Workflow): [string, NonNullable<Workflow['inputs']>[string]][] {
  return Object.entries(inputs).filter(([, input]) => !(input.required && input.default !== undefined));
}

/** Holds an include's `with` against the inputs of what it includes. */
export function checkGiven(workflow: Workflow, { node, spot }: Written): void {
  if (!workflow.inputs) return;
  const inputs = inputsOf(workflow).map(([name, { required = false }]) => ({ name, required }));
  const [callee, given] = [{ name: workflow.name, inputs }, Object.keys(node.with ?? {})];
  checkInputsKnown(callee, given, spot.at('with'));
  checkInputsGiven(callee, given, spot.at('include'));
}

/** For `until_field` and `outcome_field`. */
export function checkFlagField(schema: JsonObject | undefined, name: string, spot: Spot): void {
  const required = schema?.required;
  const isFlag = isObject(schema) && fieldAt(schema, ['properties', name, 'type']) === 'boolean';
  if (isFlag && Array.isArray(required) && required.includes(name)) return;
  const fix = `Declare it there with "type: boolean", and list it under "required".`;
  spot.error('invalid-value', `"${name}" is not a required boolean of the node's "output_format".`, fix);
}
