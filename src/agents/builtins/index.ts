import type { Builtin } from '../../pipe/agent.ts';
import type { Tool } from '../tool.ts';
import { boardTools } from './board.ts';
import type { BuiltinContext } from './context.ts';
import { memoryTools } from './memory.ts';
import { messageTools } from './messages.ts';

export { briefing, memoryContext } from './briefing.ts';
export type { BuiltinContext };

const GROUPS = { memory: memoryTools, messages: messageTools, board: boardTools };

/** `control` ends a conversation, so the runners provide it. */
export const builtinTools = (groups: Builtin[], context: BuiltinContext): Tool[] =>
  [...new Set(groups)].flatMap((group) => (group === 'control' ? [] : GROUPS[group](context)));
