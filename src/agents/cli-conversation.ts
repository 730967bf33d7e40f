// A conversation with an agent's CLI, which is started once for each thing that is said to it.
import { existsSync } from 'node:fs';
import type { Answer, Job } from './job.ts';
import type { Session } from './session.ts';

const CARRY_ON =
  'The session was interrupted, along with any tool call whose result is missing. ' +
  'Go on from where it stopped, and do not repeat finished work.';

/** Goes on from the transcript `from`, if there is one. Undefined if the CLI cannot take that up. */
type Speak = (input: string, from: string | undefined) => Promise<Answer | undefined>;

/** For a CLI that takes no system prompt. */
export const withSystem = ({ system, prompt }: Job): string => (system ? `${system}\n\n${prompt}` : prompt);

export async function converseByCli(session: Session, prompt: string, speak: Speak): Promise<Answer> {
  const { progress, transcript } = session;
  if (progress.ending) return progress.answer ?? { text: '' };
  const origin = session.origin();
  let answer = progress.answer;
  answer ??= await speak(origin?.isOwn ? CARRY_ON : prompt, origin?.file);
  if (!answer) {
    session.lostConversation();
    answer = await speak(prompt, undefined);
  }
  for (let nudge = session.nudge(); nudge && existsSync(transcript); nudge = session.nudge()) {
    progress.answer = undefined;
    answer = (await speak(nudge, transcript)) ?? answer;
  }
  return answer ?? { text: '' };
}
