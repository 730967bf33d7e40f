// Where a piece of a workflow stands, which decides what its references mean.
import type { Expr } from '../../pipe/expression.ts';
import type { Context } from '../shared/format.ts';
import type { Spot } from '../shared/spot.ts';
import type { Config } from './config.ts';
import type { ArchonNode, Workflow } from './schema.ts';

export const KINDS = [
  'prompt',
  'command',
  'bash',
  'script',
  'loop',
  'approval',
  'cancel',
  'loop_group',
  'include',
  'workflow',
] as const;
export type Kind = (typeof KINDS)[number];

/** The workflow's own file, or one use of a file that it includes. */
export interface Origin {
  workflow: Workflow;
  root: Spot;
  path: string;
  /** What the ids of its nodes start with. */
  prefix: string;
  includedBy?: Written;
}

/** A node as its file has it. */
export interface Written {
  node: ArchonNode;
  spot: Spot;
  origin: Origin;
}

/** A node of a graph into which all includes have been pasted. */
export interface Member extends Written {
  id: string;
  /** Undefined if the file does not say clearly. An `include` is one that was not read. */
  kind: Kind | undefined;
  dependsOn: string[];
  /** The includes that it is a root of, outermost first. Their rules and conditions are its own too. */
  opens: Written[];
  /** Of a loop group. */
  body?: Graph;
}

export interface Graph {
  members: Member[];
  /** An include's id gives the member whose output is the include's. */
  byId: Map<string, Member>;
  layerOf: Map<string, number>;
  layers: Member[][];
  sinks: Member[];
}

/** A graph, and the member of it that is being compiled. Without one, all of its members have settled. */
export interface Level {
  graph: Graph;
  member?: Member;
}

export interface Scope {
  context: Context;
  config: Config;
  origin: Origin;
  /** Innermost first. */
  levels: Level[];
  /** Values from `with`, which hide the run's inputs. */
  given: ReadonlyMap<string, Expr>;
  /** Those that loops and approvals set. */
  variables: Partial<Record<LocalVariable, Expr>>;
}

export const LOCAL_VARIABLES = ['LOOP_USER_INPUT', 'LOOP_PREV_OUTPUT', 'REJECTION_REASON'] as const;
export type LocalVariable = (typeof LOCAL_VARIABLES)[number];

const isAgent = ({ kind }: Member): boolean => kind === 'prompt' || kind === 'command';
export const hasConversation = (member: Member): boolean => isAgent(member) || member.kind === 'loop';

export const ruleOf = ({ node, opens }: Member): ArchonNode['trigger_rule'] =>
  opens.find((include) => include.node.trigger_rule)?.node.trigger_rule ?? node.trigger_rule;

/** The id of a hidden node inside a member. `logs` counts it as the member's. */
export const partId = ({ id }: Member, part: string): string => `${id}/(${part})`;
