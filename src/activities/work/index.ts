import type { Attempt, Produced } from '../attempt.ts';
import { textIn } from '../scope.ts';
import { recordAnswer } from './approval.ts';
import { closeContainer } from './container.ts';
import { nextReply, playReply } from './scripted.ts';
import { runShell } from './shell.ts';

/** Agents and deliveries load on first use, which gets a restarted worker back to its steps sooner. */
export async function doWork(attempt: Attempt): Promise<Produced> {
  const { work } = attempt.placed.node;
  switch (work.kind) {
    case 'shell': {
      const reply = nextReply(attempt);
      return reply ? playReply(attempt, reply) : runShell(attempt, work);
    }
    case 'agent':
      return (await import('./agent.ts')).runAgent(attempt, work);
    case 'approval':
      return recordAnswer(attempt, work);
    case 'cancel':
      return { failure: { kind: 'cancelled', message: textIn(attempt.scope, work.reason) } };
    case 'webhook':
    case 'notify': {
      const reply = nextReply(attempt);
      return reply ? playReply(attempt, reply) : (await import('./delivery/index.ts')).deliver(attempt, work);
    }
    default:
      return closeContainer(attempt, work);
  }
}
