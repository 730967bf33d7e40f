import { z } from 'zod';
import { sendMessage } from '../../host/memory/inbox.ts';
import type { Tool } from '../tool.ts';
import { type BuiltinContext, writingTool } from './context.ts';

const LONGEST_MESSAGE = 8000;

const label = z.string().trim().min(1).max(200);

export const messageTools = (context: BuiltinContext): Tool[] => [
  writingTool(context, {
    name: 'message_agent',
    description: 'Leave a message for another agent, who sees it when its next step starts. No reply comes back.',
    input: z.object({
      to: label.describe("The agent's id"),
      message: z.string().trim().min(1).max(LONGEST_MESSAGE),
      priority: label.optional().describe('normal, high or urgent'),
      type: label.optional().describe('Such as info or review_request'),
    }),
    async write({ message, ...rest }, stamp) {
      await sendMessage(context, { ...stamp, ...rest, text: message });
      return `The message is in the inbox of ${rest.to}.`;
    },
  }),
];
