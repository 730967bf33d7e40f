import { resolveInputs } from '../../pipe/inputs.ts';
import type { Pipe, Trigger } from '../../pipe/model.ts';
import { triggerProblems, WATCH_DEFAULTS } from '../../pipe/triggers.ts';
import type { Spot } from '../shared/spot.ts';
import { toList } from '../shared/values.ts';
import type { TriggerDefinition } from './schema/pipe.ts';
import { checkVariableName, durationOf, oneKeyOf, refuseKeys } from './settings.ts';

const KEYS_OF_KIND = {
  cron: ['timezone'],
  every: [],
  watch: ['exclude', 'events', 'debounce'],
  webhook: ['secret_env'],
};
const KINDS = ['cron', 'every', 'watch', 'webhook'] as const;

export function triggersOf(definitions: TriggerDefinition[], list: Spot, pipe: Pipe): Trigger[] {
  const names = new Set<string>();
  return definitions.map((definition, index) => {
    const spot = list.at(index);
    const kind = oneKeyOf(spot, KINDS);
    for (const other of KINDS.filter((one) => kind && one !== kind))
      refuseKeys(spot, KEYS_OF_KIND[other], `"${other}"`);
    if (kind === 'watch' || kind === 'webhook') refuseKeys(spot, ['overlap', 'catch_up'], '"cron" and "every"');
    const { name = `${pipe.name}-${kind}`, enabled = true, inputs } = definition;
    if (names.has(name))
      spot.at('name').error('invalid-value', `Another trigger is called "${name}".`, 'Give each a "name" of its own.');
    names.add(name);
    // The other kinds bring inputs of their own.
    for (const problem of kind === 'cron' || kind === 'every' ? resolveInputs(pipe, inputs).problems : []) {
      spot
        .at('inputs')
        .error('invalid-input', problem.replace(/ with --input .*/, '.'), 'Set it under the trigger\'s "inputs".');
    }
    const trigger = triggerOf({ name, enabled, inputs }, definition, spot);
    for (const { about, message, fix } of triggerProblems(trigger)) {
      spot.at(about === 'catchUp' ? 'catch_up' : (kind ?? '')).error('invalid-value', message, fix);
    }
    return trigger;
  });
}

function triggerOf(
  common: Pick<Trigger, 'name' | 'enabled' | 'inputs'>,
  definition: TriggerDefinition,
  spot: Spot,
): Trigger {
  const { cron, timezone, watch, webhook, secret_env } = definition;
  const policy = { overlap: definition.overlap, catchUpMs: durationOf(definition.catch_up, spot.at('catch_up')) };
  if (cron !== undefined) {
    if (timezone !== undefined && !isTimeZone(timezone)) {
      spot
        .at('timezone')
        .error('invalid-value', `There is no time zone "${timezone}".`, 'Write one such as Europe/Oslo.');
    }
    return { ...common, ...policy, kind: 'cron', schedule: cron.trim(), timeZone: timezone };
  }
  if (watch !== undefined) {
    const { exclude = [], events = WATCH_DEFAULTS.events } = definition;
    const debounceMs = durationOf(definition.debounce, spot.at('debounce')) ?? WATCH_DEFAULTS.debounceMs;
    return { ...common, kind: 'watch', folder: '.', patterns: toList(watch), exclude, events, debounceMs };
  }
  if (webhook !== undefined) {
    if (!webhook.startsWith('/')) {
      spot.at('webhook').error('invalid-value', `"${webhook}" is not a URL path.`, 'Write one such as /deploy.');
    }
    if (secret_env !== undefined) checkVariableName(secret_env, spot.at('secret_env'));
    return { ...common, kind: 'webhook', path: webhook, secretEnv: secret_env };
  }
  const everyMs = durationOf(definition.every, spot.at('every')) ?? 1000;

  return { ...common, ...policy, kind: 'interval', everyMs };
}

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
