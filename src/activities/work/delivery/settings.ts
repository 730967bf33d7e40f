import { z } from 'zod';
import { readSettings } from '../../../host/settings.ts';
import { type Environment, settingsFile } from '../../../host/state-folder.ts';
import { NodeFailure } from '../../../pipe/failure.ts';

const text = z.string().trim().min(1).optional();
const byName = z.record(z.string(), z.string().trim().min(1)).optional();

const SCHEMA = z.strictObject({
  slack: z.strictObject({ bot_token: text, webhook_url: text, webhook_urls: byName, api_url: text }).optional(),
  email: z.strictObject({ smtp_url: text, from: text }).optional(),
  pagerduty: z.strictObject({ routing_key: text, routing_keys: byName, events_url: text }).optional(),
});

export type NotifySettings = z.output<typeof SCHEMA>;

export function readNotifySettings(statePath: string): NotifySettings {
  const { data, error } = SCHEMA.safeParse(readSettings(statePath).notify ?? {});
  if (data) return data;
  const problems = error.issues.map(({ path, message }) => `${['notify', ...path].join('.')}: ${message}`);
  throw new NodeFailure('host', `Correct ${settingsFile(statePath)}. ${problems.join('; ')}.`);
}

/** They are not the run's secrets, so nothing else hides them. */
export function credentialsIn({ slack, email, pagerduty }: NotifySettings): string[] {
  const named = Object.values({ ...slack?.webhook_urls }).concat(Object.values({ ...pagerduty?.routing_keys }));
  const all = [slack?.bot_token, slack?.webhook_url, email?.smtp_url, pagerduty?.routing_key, ...named];
  return all.filter((value) => value !== undefined);
}

export const variable = (env: Environment, name: string): string | undefined => env[name]?.trim() || undefined;

/** `#dev-ops` as part of a variable's name: `DEV_OPS`. */
export const asVariablePart = (target: string): string =>
  target
    .replace(/^[#@]/, '')
    .toUpperCase()
    .replace(/[^\p{L}\p{N}]+/gu, '_');

export const settingFor = (target: string, values: Record<string, string> = {}): string | undefined =>
  Object.entries(values).find(([name]) => asVariablePart(name) === asVariablePart(target))?.[1];
