import { sendMessage } from '../../../host/memory/inbox.ts';
import { stampFor } from '../../../host/memory/log.ts';
import { mask } from '../../../host/secrets.ts';
import { messageOf } from '../../../pipe/failure.ts';
import { own } from '../../../pipe/json.ts';
import type { NotifyWork } from '../../../pipe/model.ts';
import type { Attempt } from '../../attempt.ts';
import { textIn } from '../../scope.ts';
import { notifyByEmail } from './email.ts';
import { hold } from './hold.ts';
import { notifyPagerDuty } from './pagerduty.ts';
import { credentialsIn, type NotifySettings, readNotifySettings } from './settings.ts';
import { notifySlack } from './slack.ts';
import { type Delivery, type Notice, Unconfigured, Undelivered } from './types.ts';
import { describeRun } from './wording.ts';

const SENDERS: Record<string, (notice: Notice, settings: NotifySettings) => Promise<void>> = {
  slack: notifySlack,
  email: notifyByEmail,
  pagerduty: notifyPagerDuty,
};

/** Gives a line for the log. */
export async function notify(attempt: Attempt, work: NotifyWork, delivery: Delivery): Promise<string> {
  const { run, scope } = attempt;
  const channel = textIn(scope, work.channel);
  const [, kind = '', target = ''] = /^\s*([^:]*):(.*)$/s.exec(channel)?.map((part) => part.trim()) ?? [];
  const written = work.message ? mask(textIn(scope, work.message), run.secrets) : '';
  const text = written.trim() === '' ? describeRun(delivery.state) : written;
  const unsent = (why: string): Error => new Unconfigured(`Nothing was sent to "${channel}". ${why}`);
  const send = own(SENDERS, kind);
  if (target === '' || (!send && kind !== 'agent')) {
    throw unsent('A channel is slack:#ROOM, email:ADDRESS, pagerduty:NAME or agent:NAME.');
  }
  const held = hold(attempt, `${kind}:${target}`, text);
  if (held) return held;
  if (!send) {
    const stamp = stampFor(delivery.key, 'system', run.record.run);
    const message = { ...stamp, to: mask(target, run.secrets), text };
    await sendMessage({ statePath: run.state.path, project: run.record.project }, message);
    return `Left a message for ${target}.`;
  }
  const settings = readNotifySettings(run.state.path);
  const credentials = credentialsIn(settings);
  await send({ ...delivery, target, text: mask(text, credentials), env: run.env }, settings).catch((error: unknown) => {
    if (error instanceof Unconfigured) throw unsent(error.message);
    const { kind = 'host', retryAfterMs } = error instanceof Undelivered ? error : ({} as Partial<Undelivered>);
    throw new Undelivered(kind, mask(messageOf(error), credentials), retryAfterMs);
  });
  return `Notified ${channel}.`;
}
