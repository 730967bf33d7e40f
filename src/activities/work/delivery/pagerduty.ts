import { postJson } from './post.ts';
import { asVariablePart, type NotifySettings, settingFor, variable } from './settings.ts';
import { type Notice, Unconfigured } from './types.ts';
import { clip, headlineOf } from './wording.ts';

/** The limit of 1,024 may count bytes. */
const LONGEST_SUMMARY = 340;
const LONGEST_DETAILS = 20_000;

export async function notifyPagerDuty(notice: Notice, { pagerduty }: NotifySettings): Promise<void> {
  const { target, text, env, state, key, signal } = notice;
  const ownVariable = `PAGERDUTY_${asVariablePart(target)}_ROUTING_KEY`;
  const routingKey =
    variable(env, ownVariable) ??
    settingFor(target, pagerduty?.routing_keys) ??
    variable(env, 'PAGERDUTY_ROUTING_KEY') ??
    pagerduty?.routing_key;
  if (!routingKey) throw new Unconfigured(`Set ${ownVariable} or PAGERDUTY_ROUTING_KEY.`);
  await postJson({
    name: 'PagerDuty',
    url: variable(env, 'PAGERDUTY_EVENTS_URL') ?? pagerduty?.events_url ?? 'https://events.pagerduty.com/v2/enqueue',
    body: {
      routing_key: routingKey,
      event_action: 'trigger',
      dedup_key: key,
      client: 'Penstock',
      payload: {
        summary: headlineOf(text, LONGEST_SUMMARY),
        source: state.pipe,
        severity: state.status === 'failed' ? 'error' : 'info',
        group: target,
        custom_details: { run: state.run, status: state.status, message: clip(text, LONGEST_DETAILS) },
      },
    },
    signal,
  });
}
