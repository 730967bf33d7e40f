// `loop` and `loop_group`. An interactive one gets two hidden nodes at the end of each round: its test, and its gate.
import { call, type Expr, literal, ref, text } from '../../pipe/expression.ts';
import type { LoopWork, Node } from '../../pipe/model.ts';
import { EMPTY, hasStatus, isBlank } from '../shared/expressions.ts';
import { checkIterations, checkOneBody } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { agentOf, promptOf } from './agent.ts';
import { checkFlagField, keysFilled } from './checks.ts';
import type { ArchonNode, LoopControl } from './schema.ts';
import { type Graph, type Member, partId, type Scope } from './scope.ts';
import { bashOf, environmentOf, SCRIPT_TIMEOUT_MS } from './scripts.ts';
import { textOf } from './templates.ts';

type Loop = NonNullable<ArchonNode['loop']>;

/** One round of a loop, before its tests. */
interface Round {
  member: Member;
  control: LoopControl;
  spot: Spot;
  /** In which the round's nodes have settled. */
  scope: Scope;
  /** The round's output, with its signal. */
  said: Expr;
  /** Passes on the round's structured output. */
  field?: Expr;
}

export const isFirstRound = call('eq', ref('loop', 'iteration'), literal(1));

function groupOf(nodes: Node[], result: string[]): Node['work'] {
  return { kind: 'group', block: { wiring: 'graph', nodes, result, layered: true, blockedIsSkip: true } };
}

export function loopOf(member: Member, loop: Loop, outer: Scope): LoopWork {
  const spot = member.spot.at('loop');
  const bodies = keysFilled(spot, ['prompt', 'command']);
  checkOneBody(spot, bodies.length > 0 ? bodies : ['prompt', 'command']);
  checkControl(loop, spot, ['until', 'until_bash', 'until_field']);
  const { until_field: flag, interactive } = loop;
  const { output_format: schema } = member.node;
  if (flag !== undefined) checkFlagField(schema, flag, spot.at('until_field'));

  const scope = inRound(member, loop, outer);
  const id = interactive ? partId(member, 'turn') : member.id;
  const previous = interactive ? ref('loop', 'nodes', id, 'conversation') : ref('loop', 'previous', 'conversation');
  const resume = loop.fresh_context ? undefined : previous;
  const turn: Node = { id, ...agentOf(member, { ...promptOf(loop, spot, scope), resume }, scope) };

  const said = interactive ? ref('nodes', id, 'output') : ref('output');
  const field = flag === undefined ? undefined : call('same', call('get', said, literal(flag)), literal(true));
  const round: Round = { member, control: loop, spot, scope, said, field };
  const work = interactive ? gated(round, [{ ...turn, hidden: true }], [id]) : repeated(round, turn);
  return schema ? { ...work, body: { ...work.body, outputAs: undefined } } : work;
}

export async function loopGroupOf(
  member: Member,
  graph: Graph,
  outer: Scope,
  compileNodes: (graph: Graph, scope: Scope) => Promise<Node[]>,
): Promise<LoopWork> {
  const control: LoopControl = member.node.loop_group ?? { max_iterations: 1 };
  const spot = member.spot.at('loop_group');
  checkControl(control, spot, ['until', 'until_bash']);
  const inner = inRound(member, control, outer);
  const nodes = await compileNodes(graph, inner);
  const sinks = graph.sinks.map(({ id }) => id);
  const said: Expr = { call: 'default', args: [...sinks.map((id) => ref('nodes', id, 'output')), EMPTY] };
  const round: Round = { member, control, spot, said, scope: { ...inner, levels: [{ graph }, ...inner.levels] } };
  return control.interactive
    ? gated(round, nodes, sinks)
    : repeated(round, { id: member.id, work: groupOf(nodes, sinks) });
}

function checkControl(control: LoopControl, spot: Spot, tests: string[]): void {
  checkIterations(control.max_iterations, spot.at('max_iterations'));
  const filled = keysFilled(spot, tests);
  for (const key of tests.filter((one) => typeof spot.at(one).value === 'string' && !filled.includes(one))) {
    spot.at(key).error('empty-loop-until', `"${key}" is blank.`, 'Fill it in, or remove it.');
  }
  if (filled.length === 0)
    spot.key.error('empty-loop-until', 'Nothing ends the loop.', `Give it one of: ${tests.join(', ')}.`);
  if (control.interactive && !control.gate_message?.trim()) {
    spot.at('interactive').key.error('missing-key', 'An interactive loop needs a "gate_message".', 'Add one.');
  }
}

function inRound(member: Member, { interactive }: LoopControl, scope: Scope): Scope {
  const comment = ref('loop', 'nodes', partId(member, 'gate'), 'comment');
  const answer = call('if', isBlank(comment), literal('Approved'), comment);
  const variables = interactive
    ? { LOOP_USER_INPUT: call('if', isFirstRound, EMPTY, answer) }
    : { LOOP_PREV_OUTPUT: ref('loop', 'previous', 'output') };
  return { ...scope, variables };
}

const outputOf = ({ said, control }: Round): Expr => call('without_signal', said, literal(control.until?.trim() ?? ''));

/** The tests that need no process. */
function testsOf({ said, field, control: { until } }: Round): Expr {
  const signal = until === undefined ? literal(false) : call('has_signal', said, literal(until.trim()));
  return field ? call('or', signal, field) : signal;
}

function repeated(round: Round, body: Node): LoopWork {
  const { control, spot, scope } = round;
  const { until_bash: test } = control;
  return {
    kind: 'loop',
    maxIterations: control.max_iterations,
    body: { ...body, env: environmentOf(test ?? '', scope), outputAs: outputOf(round) },
    until: {
      condition: testsOf(round),
      script: test === undefined ? undefined : bashOf(test, spot.at('until_bash'), scope),
      scriptTimeoutMs: SCRIPT_TIMEOUT_MS,
    },
  };
}

/** Pauses after the first round and after each that does not pass. An answer with a comment asks for another. */
function gated(round: Round, nodes: Node[], sinks: string[]): LoopWork {
  const { member, control, spot, scope } = round;
  const [testId, gateId] = [partId(member, 'test'), partId(member, 'gate')];
  const after = (others: Node[]): Partial<Node> => ({
    hidden: true,
    dependsOn: others.map(({ id }) => id),
    triggerRule: 'none_failed_min_one_success',
  });
  const all = [...nodes];
  let passed = testsOf(round);
  if (control.until_bash !== undefined) {
    all.push({
      ...after(nodes),
      id: testId,
      when: call('not', passed),
      work: { kind: 'shell', script: bashOf(control.until_bash, spot.at('until_bash'), scope) },
      env: environmentOf(control.until_bash, scope),
      timeoutMs: SCRIPT_TIMEOUT_MS,
      onFailure: 'ignore',
    });
    const neverExited = call('and', hasStatus(testId, 'failed'), isBlank(ref('nodes', testId, 'exit_code')));
    const failure = call('fail', text('until_bash: ', ref('nodes', testId, 'error')));
    passed = call('or', passed, call('if', neverExited, failure, hasStatus(testId, 'completed')));
  }
  all.push({
    ...after(all),
    id: gateId,
    when: call('or', call('not', passed), control.signal_completes ? literal(false) : isFirstRound),
    work: {
      kind: 'approval',
      message: textOf(control.gate_message ?? '', spot.at('gate_message'), scope),
      onReject: 'cancel',
    },
  });
  return {
    kind: 'loop',
    maxIterations: control.max_iterations,
    body: { id: member.id, work: groupOf(all, sinks), outputAs: outputOf(round) },
    until: { condition: call('and', passed, isBlank(ref('nodes', gateId, 'comment'))) },
  };
}
