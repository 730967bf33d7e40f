// What tests a node's output: its schema, its checks and its gate.
import { literal } from '../../pipe/expression.ts';
import { DEFAULTS } from '../../pipe/limits.ts';
import type { Check, Gate } from '../../pipe/model.ts';
import { schemaCheck } from '../shared/checks.ts';
import { readHook } from './named-files.ts';
import { withOutput } from './scope.ts';
import { durationOf, oneKeyOf, refuseKeys } from './settings.ts';
import { type Subject, scriptOf } from './steps.ts';
import { conditionOf, textOf } from './templates.ts';

export function checksOf({ node, spot, scope: outer }: Subject): Check[] | undefined {
  const scope = withOutput(outer);
  const checks = (node.checks ?? []).map((check, index): Check => {
    const at = spot.at('checks', index);
    const { name = `check-${index + 1}`, bash, assert, message, severity } = check;
    oneKeyOf(at, ['assert', 'bash']);
    if (bash !== undefined) {
      refuseKeys(at, ['severity'], '"assert"');
      refuseKeys(at, ['message'], '"assert"; a script prints its own');
      return { kind: 'script', name, script: scriptOf(bash, at.at('bash'), { node, spot, scope }) };
    }
    const test = conditionOf(assert, at.at('assert'), scope) ?? literal(true);
    const failed = textOf(message, at.at('message'), scope) ?? literal(`This must hold, but does not: ${assert}`);
    return { kind: 'assert', name, test, failed, severity: severity === 'warning' ? severity : undefined };
  });

  if (node.output_schema) checks.unshift(schemaCheck(node.output_schema, spot.at('output_schema')));
  return checks.length > 0 ? checks : undefined;
}

export function gateOf({ node, spot, scope }: Subject): Gate | undefined {
  if (node.gate === undefined) return undefined;
  const at = spot.at('gate');
  const { name, bash, timeout } = typeof node.gate === 'string' ? { name: node.gate } : node.gate;
  const timeoutMs = durationOf(timeout, at.at('timeout')) ?? DEFAULTS.gateTimeoutMs;
  if (bash !== undefined) {
    const script = scriptOf(bash, at.at('bash'), { node, spot, scope: withOutput(scope) });
    return { name: name ?? 'gate', script, timeoutMs };
  }
  if (name === undefined) return at.error('missing-key', 'The gate has no script.', 'Give it "bash" or "name".');
  // A hook is a script of its own, not a template.
  const hook = readHook(name, typeof node.gate === 'string' ? at : at.at('name'), scope.context);
  return {
    name,
    script: { ...scriptOf('', at, { node, spot, scope }), text: hook?.text ?? '', name: hook?.path },
    timeoutMs,
  };
}
