import { z } from 'zod';
import { IMPORTANCES, shareKnowledge } from '../../host/memory/knowledge.ts';
import {
  addMemory,
  LONGEST_MEMORY,
  listMemories,
  personalNamespace,
  SHARED_NAMESPACE,
  searchMemories,
} from '../../host/memory/memories.ts';
import { defineTool, type Tool } from '../tool.ts';
import { type BuiltinContext, writingTool } from './context.ts';
import { joinWithin, showMemory } from './excerpts.ts';

const CHARACTERS_PER_TOKEN = 4;
const RECALL_TOKENS = { usual: 2000, most: 10_000 };

const label = z.string().trim().min(1).max(200);
const content = z.string().trim().min(1).max(LONGEST_MEMORY);

export function memoryTools(context: BuiltinContext): Tool[] {
  const personal = personalNamespace(context.identity);
  const scopes = { personal: [personal], shared: [SHARED_NAMESPACE], all: [personal, SHARED_NAMESPACE] };
  return [
    writingTool(context, {
      name: 'remember',
      description: 'Save something for later runs in this project: a fact, a decision or a lesson.',
      input: z.object({
        type: label.optional().describe('Such as fact, decision, lesson or preference'),
        title: label,
        content,
        shared: z.boolean().optional().describe('Whether every agent may recall it, not only you'),
        links: z.array(label).max(50).optional().describe('Related topics, or titles of other memories'),
      }),
      async write({ shared, ...memory }, stamp) {
        const namespace = shared ? SHARED_NAMESPACE : personal;
        const { id } = await addMemory(context, { ...stamp, ...memory, namespace });
        return `Remembered as ${id}, in ${namespace}.`;
      },
    }),
    defineTool({
      name: 'recall',
      description: 'Search your own and the shared memories by keywords. The best matches come first.',
      input: z.object({
        query: z.string().trim().min(1),
        scope: z.enum(['personal', 'shared', 'all']).optional().describe('Default: all'),
        budget: z.number().positive().optional().describe(`Tokens to return at most. Default: ${RECALL_TOKENS.usual}`),
      }),
      async run({ query, scope = 'all', budget = RECALL_TOKENS.usual }) {
        const found = await searchMemories(listMemories(context, scopes[scope]), query);
        const room = Math.ceil(Math.min(budget, RECALL_TOKENS.most) * CHARACTERS_PER_TOKEN);
        return joinWithin(found.map(showMemory), room) || 'No memory matches. Try other words.';
      },
    }),
    writingTool(context, {
      name: 'share_knowledge',
      description: 'Tell the later steps of this run something that they need to know.',
      input: z.object({
        category: label.optional().describe('Such as pattern, decision, issue or convention'),
        content,
        importance: z.enum(IMPORTANCES).optional().describe('Default: medium'),
      }),
      async write({ category = 'note', importance = 'medium', content }, stamp) {
        await shareKnowledge(context.runFolder, { ...stamp, category, importance, content });
        return 'Shared with the later steps of this run.';
      },
    }),
  ];
}
