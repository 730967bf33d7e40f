// Work that holds no other nodes.
import { DEFAULTS } from '../../pipe/limits.ts';
import type { ApprovalWork, Node, NotifyWork, Script, StepWork } from '../../pipe/model.ts';
import { keysGiven } from '../shared/node-checks.ts';
import { compileProgram, RUNTIMES } from '../shared/program/compile.ts';
import { compileScript } from '../shared/shell/compile.ts';
import type { Spot } from '../shared/spot.ts';
import { agentOf, isAgentStep, promptOf } from './agent.ts';
import type { LoopDefinition, NodeDefinition } from './schema/node.ts';
import { type Scope, withOutput } from './scope.ts';
import { retryOf, timeoutOf } from './settings.ts';
import { dataOf, parseTemplate, textOf, urlOf } from './templates.ts';

/** A node as the file has it, with all that is needed to compile a part of it. */
export interface Subject {
  node: NodeDefinition;
  spot: Spot;
  scope: Scope;
}

const DELIVERY_TIMEOUT_MS = 60_000;

/** The node gives the shell and the folder. */
export function scriptOf(source: string, at: Spot, { node, spot, scope }: Subject): Script {
  const script = compileScript(parseTemplate(source, at, scope), at, { shell: node.shell });
  return { ...script, folder: textOf(node.cwd, spot.at('cwd'), scope) };
}

/** The `bash`, `prompt` or `command` of a node, or of its loop. */
export function shellOrAgentOf(step: NodeDefinition | LoopDefinition, at: Spot, subject: Subject): StepWork {
  const { node, spot, scope } = subject;
  if (isAgentStep(step)) return { ...agentOf(node, spot, scope), ...promptOf(step, at, scope) };
  return { kind: 'shell', script: scriptOf(step.bash ?? '', at.at('bash'), subject) };
}

export function stepOf(subject: Subject): StepWork {
  const { node, spot, scope } = subject;
  if (node.approval !== undefined) return approvalOf(node.approval, subject);
  if (node.script !== undefined) return { kind: 'shell', script: programOf(node.script, subject) };
  if (node.cancel !== undefined) return { kind: 'cancel', reason: textOf(node.cancel, spot.at('cancel'), scope) };
  if (node.webhook !== undefined) return webhookOf(node.webhook, spot.at('webhook'), scope);
  if (node.notify !== undefined) return notifyOf(node.notify, spot.at('notify'), scope);
  return shellOrAgentOf(node, spot, subject);
}

function programOf(source: string, { node, spot, scope }: Subject): Script {
  const { runtime = 'node', deps } = node;
  if (keysGiven(spot, ['runtime']).length === 0) {
    const fix = `Add "runtime", one of ${RUNTIMES.join(', ')}. For a shell script, write "bash" in place of "script".`;
    spot.at('script').key.error('missing-key', 'Nothing says what runs this script.', fix);
  }
  const script = compileProgram(parseTemplate(source, spot.at('script'), scope), { runtime, deps });
  return { ...script, folder: textOf(node.cwd, spot.at('cwd'), scope) };
}

function approvalOf(approval: NonNullable<NodeDefinition['approval']>, { node, spot, scope }: Subject): ApprovalWork {
  const at = spot.at('approval');
  const { message, decisions, on_reject, output } = typeof approval === 'string' ? { message: approval } : approval;
  const { next } = node;
  const isRouted = Array.isArray(next) || (typeof next === 'object' && ('reject' in next || 'default' in next));
  const onReject = on_reject ?? (isRouted ? 'continue' : 'fail');
  return {
    kind: 'approval',
    message: textOf(message, typeof approval === 'string' ? at : at.at('message'), scope),
    decisions: decisions?.filter((decision) => decision !== 'approve' && decision !== 'reject'),
    onReject: onReject === 'fail' ? undefined : onReject,
    output: output === undefined ? undefined : dataOf(output, at.at('output'), withOutput(scope)),
  };
}

function webhookOf(webhook: NonNullable<NodeDefinition['webhook']>, spot: Spot, scope: Scope): StepWork {
  if (typeof webhook === 'string') return { kind: 'webhook', url: urlOf(webhook, spot, scope) };
  const fields = webhook.fields && dataOf(webhook.fields, spot.at('fields'), scope);
  return { kind: 'webhook', url: urlOf(webhook.url, spot.at('url'), scope), fields };
}

function notifyOf(notify: NonNullable<NodeDefinition['notify']>, spot: Spot, scope: Scope): NotifyWork {
  const { channel, message } = typeof notify === 'string' ? { channel: notify } : notify;
  const at = typeof notify === 'string' ? spot : spot.at('channel');
  if (!/^((slack|email|pagerduty|agent):.|\$\{\{)/.test(channel)) {
    const fix = 'Write slack:#room, email:ADDRESS, pagerduty:NAME or agent:NAME, with no space after the colon.';
    at.error('invalid-value', `"${channel}" is not a channel.`, fix);
  }
  return {
    kind: 'notify',
    channel: textOf(channel, at, scope),
    message: textOf(message, spot.at('message'), scope),
  };
}

/** A node's timeout and retry, or else the defaults for its kind of work. */
export function attemptsOf(
  kind: Node['work']['kind'],
  { node, spot, scope }: Subject,
): Pick<Node, 'timeoutMs' | 'retry'> {
  let fallback: Pick<Node, 'timeoutMs' | 'retry'> = {};
  if (kind === 'shell' || kind === 'agent') {
    const at = scope.context.root.at('defaults');
    const { timeout, retry } = scope.pipe.defaults ?? {};
    fallback = {
      timeoutMs: timeoutOf(timeout, at.at('timeout'), DEFAULTS.timeoutMs),
      retry: retryOf(retry, at.at('retry')),
    };
  } else if (kind === 'webhook' || kind === 'notify') {
    fallback = { timeoutMs: DELIVERY_TIMEOUT_MS };
  } else if (typeof node.approval === 'object') {
    fallback = { timeoutMs: timeoutOf(node.approval.deadline, spot.at('approval', 'deadline')) };
  }
  return {
    timeoutMs: timeoutOf(node.timeout, spot.at('timeout'), fallback.timeoutMs),
    retry: retryOf(node.retry, spot.at('retry')) ?? fallback.retry,
  };
}
