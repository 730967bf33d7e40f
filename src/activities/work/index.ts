import type { Attempt, Produced } from '../attempt.ts';
import { textIn } from '../scope.ts';
import { runAgent } from './agent.ts';
import { recordAnswer } from './approval.ts';
import { closeContainer } from './container.ts';
import { deliver } from './delivery/index.ts';
import { nextReply, playReply } from './scripted.ts';
import { runShell } from './shell.ts';

export async function doWork(attempt: Attempt): Promise<Produced> {
  const { work } = attempt.placed.node;
  switch (work.kind) {
    case 'shell': {
      const reply = nextReply(attempt);
      return reply ? playReply(attempt, reply) : runShell(attempt, work);
    }
    case 'agent':
      return runAgent(attempt, work);
    case 'approval':
      return recordAnswer(attempt, work);
    case 'cancel':
      return { failure: { kind: 'cancelled', message: textIn(attempt.scope, work.reason) } };
    case 'webhook':
    case 'notify': {
      const reply = nextReply(attempt);
      return reply ? playReply(attempt, reply) : deliver(attempt, work);
    }
    default:
      return closeContainer(attempt, work);
  }
}
