import { call, type Expr, literal } from '../../pipe/expression.ts';
import { DEFAULTS } from '../../pipe/limits.ts';
import type { Node, Work } from '../../pipe/model.ts';
import { compileScript } from '../shared/shell/compile.ts';
import type { Spot } from '../shared/spot.ts';
import { asText } from '../shared/template.ts';
import { type Scope, templateOf } from './published-scope.ts';
import type { Hook } from './schema.ts';

const STATUS = { on_complete: 'success', on_error: 'failed' };

/** In ayo's order: the notifications, the webhook, the command. */
export function hookOf(key: keyof typeof STATUS, hook: Hook | undefined, root: Spot, scope: Scope): Node[] | undefined {
  if (!hook) return undefined;
  const { notify, webhook, run } = hook;
  const spot = root.at(key);
  const action = (name: string, work: Work): Node => ({ id: `${key}:${name}`, hidden: true, work });
  const actions = notify.map((channel, index) => {
    const template = templateOf(channel, spot.at('notify', index), scope);
    return action(`notify:${index + 1}`, { kind: 'notify', channel: asText(template) });
  });
  if (webhook !== undefined) {
    const url = urlOf(webhook.trim(), spot.at('webhook'), scope);
    actions.push(action('webhook', { kind: 'webhook', url, fields: literal({ status: STATUS[key] }) }));
  }
  if (run !== undefined) {
    const script = compileScript(templateOf(run, spot.at('run'), scope), spot.at('run'));
    actions.push({ ...action('run', { kind: 'shell', script }), timeoutMs: DEFAULTS.timeoutMs });
  }
  return actions;
}

/** Values are percent-encoded, unless one placeholder is the whole URL. */
function urlOf(source: string, spot: Spot, scope: Scope): Expr {
  const isWhole = source.lastIndexOf('{{') === 0 && source.endsWith('}}');
  return asText(templateOf(source, spot, scope, isWhole ? undefined : (value) => call('url_encode', value)));
}
