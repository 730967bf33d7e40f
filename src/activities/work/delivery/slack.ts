import type { FailureKind } from '../../../pipe/failure.ts';
import { fieldAt, toText } from '../../../pipe/json.ts';
import { postJson } from './post.ts';
import { asVariablePart, type NotifySettings, settingFor, variable } from './settings.ts';
import { type Notice, Unconfigured, Undelivered } from './types.ts';
import { clip } from './wording.ts';

/** Slack cuts a text at 40,000 characters, and escaping can make one five times as long. */
const LONGEST_TEXT = 8000;
const PASSING = /^(rate_?limited|internal_error|fatal_error|service_unavailable|request_timeout)$/;
const UNAUTHORISED = /^(not_authed|invalid_auth|account_inactive|token_revoked|token_expired|missing_scope)$/;

/** An incoming webhook is bound to one room, so the room's own goes first and the general one last. */
export async function notifySlack({ target, text, env, signal }: Notice, { slack }: NotifySettings): Promise<void> {
  const ownVariable = `SLACK_${asVariablePart(target)}_WEBHOOK_URL`;
  const ownWebhook = variable(env, ownVariable) ?? settingFor(target, slack?.webhook_urls);
  const token = variable(env, 'SLACK_BOT_TOKEN') ?? slack?.bot_token;
  const message = { text: escaped(clip(text, LONGEST_TEXT)), mrkdwn: false, unfurl_links: false, unfurl_media: false };
  if (ownWebhook || !token) {
    const url = ownWebhook ?? variable(env, 'SLACK_WEBHOOK_URL') ?? slack?.webhook_url;
    if (!url) throw new Unconfigured(`Set SLACK_BOT_TOKEN, ${ownVariable} or SLACK_WEBHOOK_URL.`);
    await postJson({ name: 'Slack', url, body: message, signal });
    return;
  }
  const api = variable(env, 'SLACK_API_URL') ?? slack?.api_url ?? 'https://slack.com/api';
  const answer = await postJson({
    name: 'Slack',
    url: `${api.replace(/\/+$/, '')}/chat.postMessage`,
    headers: { authorization: `Bearer ${token}` },
    body: { channel: target, ...message },
    signal,
  });
  if (fieldAt(answer, ['ok']) === true) return;
  const error = toText(fieldAt(answer, ['error'])) || 'no reason given';
  const fix = error === 'not_in_channel' || error === 'channel_not_found' ? ` Invite the app to ${target}.` : '';
  throw new Undelivered(kindOf(error), `Slack refused the message: ${error}.${fix}`);
}

/** Mentions and links are written in angle brackets, whether or not markup is on. */
const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

function kindOf(error: string): FailureKind {
  if (UNAUTHORISED.test(error)) return 'auth';
  return PASSING.test(error) ? 'transient' : 'delivery';
}
