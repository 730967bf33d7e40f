// Checks what a reference names, and records the dependency that it implies.
import { type Expr, literal, ROOTS, type Root, ref } from '../../pipe/expression.ts';
import { isObject } from '../../pipe/json.ts';
import { suggest } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import type { NodeDefinition } from './schema/node.ts';
import type { Scope } from './scope.ts';
import { hasSandbox, NEEDS_SANDBOX } from './workspace.ts';

const NODE_FIELDS = [
  'output',
  'status',
  'file',
  'stdout',
  'stderr',
  'exit_code',
  'error',
  'verdict',
  'comment',
  'conversation',
];
const RUN_FIELDS = [
  'id',
  'name',
  'slug',
  'started_at',
  'project',
  'workspace',
  'artifacts',
  'pipe_artifacts',
  'state',
  'progress_file',
  'base_branch',
  'sandbox',
  'sandbox_id',
];
const ENDING_FIELDS = ['status', 'error', 'outputs'];

const CODE = 'unknown-reference';

/** A reference that names nothing is reported and reads as null. */
export function resolveReference(path: [string, ...string[]], isOpen: boolean, spot: Spot, scope: Scope): Expr {
  const [first, ...rest] = path;
  const root = ROOTS.find((name) => name === first);
  if (!root) {
    const meant = scope.nodes.has(first) ? 'nodes' : scope.inputs.has(first) && 'inputs';
    const fix = meant ? `Write ${meant}.${path.join('.')}.` : suggest(spot, first, ROOTS);
    spot.error(
      CODE,
      `"${first}" names nothing.`,
      fix ?? `Put text in quotes, or start with one of: ${ROOTS.join(', ')}.`,
    );
    return literal(null);
  }
  if (isOpen && rest.length < (root === 'nodes' ? 2 : 1) && ['nodes', 'loop', 'run', 'node', 'env'].includes(root)) {
    spot.error(CODE, `What follows "${path.join('.')}" cannot be computed.`, 'Write the name out.');
    return literal(null);
  }
  if (!isValid(root, rest, spot, scope)) return literal(null);
  const [id, field, ...fields] = rest;
  if (root === 'output' && scope.output === 'visit') return ref('nodes', scope.node ?? '', 'output', ...rest);
  if (root !== 'nodes' || id === undefined) return ref(root, ...rest);
  if (id === scope.node && field === 'output' && scope.output === 'fresh') return ref('output', ...fields);
  scope.levels.find(({ ids }) => ids.has(id))?.dependencies?.push({ id, spot });
  return ref(root, ...rest);
}

function isValid(root: Root, path: string[], spot: Spot, scope: Scope): boolean {
  const [name, ...rest] = path;
  const refuse = (message: string, fix: string): false => spot.error(CODE, message, fix) ?? false;
  switch (root) {
    case 'inputs':
      if (name === undefined || scope.pipe.open_inputs || scope.inputs.has(name)) return true;
      return refuse(`There is no input "${name}".`, suggest(spot, name, scope.inputs) ?? 'Declare it under "inputs".');
    case 'vars':
      if (name === undefined || scope.vars.has(name)) return true;
      return refuse(
        `No node sets the variable "${name}".`,
        suggest(spot, name, scope.vars) ?? 'Give a node "set" or "outputs".',
      );
    case 'nodes':
      return isVisibleNode(name, spot, scope) && isNodeField(`nodes.${name}`, rest, spot, scope.nodes.get(name ?? ''));
    case 'item':
    case 'index':
    case 'items':
      return (
        scope.hasItem || refuse(`There is no "${root}" here.`, 'Use it in the work of a for_each, or under a cursor.')
      );
    case 'loop':
      if (!scope.loop) return refuse('There is no "loop" here.', "Use it in a loop's body or tests.");
      if (name === 'previous') return isNodeField('loop.previous', rest, spot);
      if (name !== 'nodes') return isField('loop', name, ['iteration', 'previous', 'nodes'], spot);
      return (
        isField('loop.nodes', rest[0], [...scope.loop], spot) &&
        isNodeField(`loop.nodes.${rest[0]}`, rest.slice(1), spot)
      );
    case 'run':
      if (!scope.inHook && ENDING_FIELDS.includes(name ?? '')) {
        return refuse(`run.${name} is not known until the run ends.`, 'Use it under "hooks".');
      }
      if ((name === 'sandbox' || name === 'sandbox_id') && !hasSandbox(scope.pipe)) {
        return refuse('The pipe has no sandbox.', NEEDS_SANDBOX);
      }
      scope.runFields.add(name ?? '');
      return isField('run', name, [...RUN_FIELDS, ...ENDING_FIELDS], spot);
    case 'node':
      return isField('node', name, ['id', 'attempt', 'feedback'], spot);
    case 'output':
      if (scope.output) return true;
      return refuse(
        'There is no "output" here.',
        'Use it in checks, gate, set, until or next. Elsewhere write nodes.ID.output.',
      );
    case 'env':
      return name !== undefined || refuse('The environment cannot be read whole.', 'Write env.NAME.');
  }
}

function isField(holder: string, name: string | undefined, fields: string[], spot: Spot): boolean {
  if (name !== undefined && fields.includes(name)) return true;
  const message = name === undefined ? `${holder} cannot be read whole.` : `${holder} has no field "${name}".`;
  const subtraction = /-\d+$/.test(name ?? '') ? 'To subtract, put spaces around the "-".' : undefined;
  const fix = subtraction ?? (name && suggest(spot, name, fields));
  return spot.error(CODE, message, fix || `Its fields are: ${fields.slice(0, 20).join(', ') || 'none'}.`) ?? false;
}

function isVisibleNode(id: string | undefined, spot: Spot, { levels, nodes }: Scope): boolean {
  if (id === undefined) return spot.error(CODE, 'nodes cannot be read whole.', 'Write nodes.ID.output.') ?? false;
  if (levels.some(({ ids }) => ids.has(id))) return true;
  if (!nodes.has(id)) {
    spot.error(CODE, `There is no node "${id}".`, suggest(spot, id, nodes.keys()) ?? "Use a node's id.");
  } else if (levels.length === 0) {
    spot.error(CODE, `This is needed before node "${id}" has run.`, 'Move it to the node that needs it.');
  } else {
    const fix = 'Read the output of the node that contains it, or pass the value on with "set".';
    spot.error(CODE, `Node "${id}" is inside another node, and cannot be seen from here.`, fix);
  }
  return false;
}

function isNodeField(holder: string, [field, key]: string[], spot: Spot, node?: NodeDefinition): boolean {
  if (!isField(holder, field, NODE_FIELDS, spot)) return false;
  if (key === undefined) return true;
  if (field !== 'output' && field !== 'stdout') return isField(`${holder}.${field}`, key, [], spot);
  const { properties, additionalProperties } = (node?.for_each === undefined && node?.output_schema) || {};
  if (!isObject(properties) || Object.hasOwn(properties, key)) return true;
  const fix = suggest(spot, key, Object.keys(properties)) ?? 'Add it to the schema.';
  spot[additionalProperties === false ? 'error' : 'warn'](CODE, `The output_schema of ${holder} has no "${key}".`, fix);
  return true;
}

const STATUSES = ['completed', 'failed', 'skipped', 'blocked', 'cancelled'];

/** A status that does not exist would make a condition false for ever, and nothing would say why. */
export function checkStatusWords(expr: Expr, spot: Spot): void {
  if (!('call' in expr)) return;
  for (const arg of expr.args) checkStatusWords(arg, spot);
  if (expr.call !== 'eq' && expr.call !== 'ne') return;
  const readsStatus = expr.args.some((arg) => 'ref' in arg && arg.ref[0] === 'nodes' && arg.ref[2] === 'status');
  const word = expr.args.find((arg) => 'literal' in arg)?.literal;
  if (readsStatus && typeof word === 'string' && ![...STATUSES, 'pending', ''].includes(word)) {
    spot.error('invalid-expression', `No node ever has the status "${word}".`, `Use one of: ${STATUSES.join(', ')}.`);
  }
}
