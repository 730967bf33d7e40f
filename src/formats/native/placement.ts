// A key that would do nothing where it stands is an error, because its author expects something of it.
import { checkOneKind, keysGiven, reportModelOnShell, reportToolsOnShell } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { agentKeys } from './schema/agent.ts';
import { wiringKeys } from './schema/node.ts';
import { refuseKeys } from './settings.ts';

export const STEP_KINDS = ['bash', 'prompt', 'command'];
export const ACTION_KINDS = [...STEP_KINDS, 'notify', 'webhook'];
export const NODE_KINDS = [...STEP_KINDS, 'script', 'loop', 'nodes', 'pipe', 'approval', 'notify', 'webhook', 'cancel'];
export const WIRING_KEYS = Object.keys(wiringKeys);

const OTHER_AGENT_KEYS = Object.keys(agentKeys).filter((key) => key !== 'model' && key !== 'allowed_tools');

export function checkPlacement(spot: Spot, kinds: readonly string[]): void {
  checkOneKind(spot, kinds);
  const [kind, second] = keysGiven(spot, kinds);
  if (kind === undefined || second !== undefined) return;
  const [step] = kind === 'loop' ? keysGiven(spot.at('loop'), [...STEP_KINDS, 'nodes']) : [kind];

  if (step === 'bash') {
    const tools = spot.at('allowed_tools').value;
    if (spot.at('model').value) reportModelOnShell(spot);
    if (tools && String(tools) !== '') reportToolsOnShell(spot);
    refuseKeys(spot, OTHER_AGENT_KEYS, 'agent nodes');
  } else if (step !== undefined && !STEP_KINDS.includes(step)) refuseKeys(spot, Object.keys(agentKeys), 'agent nodes');

  const hasScript =
    step === 'bash' || keysGiven(spot, ['gate', 'checks']).length > 0 || spot.at('loop', 'until_bash').value;
  if (!hasScript) refuseKeys(spot, kind === 'script' ? ['shell'] : ['shell', 'cwd'], 'nodes that run a shell script');
  if (kind !== 'script') refuseKeys(spot, ['runtime'], 'nodes with "script"');
  if (spot.at('runtime').value !== 'uv') refuseKeys(spot, ['deps'], 'nodes with "runtime: uv"');
  if (kind !== 'pipe') refuseKeys(spot, ['with', 'isolated'], 'nodes with "pipe"');
  if (kind !== 'nodes') refuseKeys(spot, WIRING_KEYS, 'a map with "nodes"');
  if (keysGiven(spot, ['for_each']).length === 0) {
    refuseKeys(spot, ['max_parallel', 'on_item_error', 'failed_item'], 'nodes with "for_each"');
  }
}
