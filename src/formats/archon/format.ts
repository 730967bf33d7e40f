import { join } from 'node:path';
import { isObject, type Json, type JsonObject } from '../../pipe/json.ts';
import type { Format } from '../shared/format.ts';
import { homeOf } from '../shared/paths.ts';
import { locate, projectRoot } from './folders.ts';

const YAML = /\.ya?ml$/i;

/** Both formats are a `nodes` list with many keys in common. These are what only one of them has. */
interface Marks {
  keys: string[];
  nodeKeys: string[];
  texts: RegExp[];
}

const ARCHON: Marks = {
  keys: [
    ...['provider', 'model', 'effort', 'modelReasoningEffort', 'webSearchMode', 'interactive', 'worktree'],
    ...['mutates_checkout', 'returns', 'persist_sessions', 'evidence_policy'],
  ],
  nodeKeys: [
    ...['provider', 'context', 'output_format', 'output_type', 'loop_group', 'include', 'workflow', 'systemPrompt'],
    ...['maxBudgetUsd', 'fallbackModel'],
  ],
  texts: [
    /\$(ARGUMENTS|USER_MESSAGE|ARTIFACTS_DIR|LOOP_(USER|PREV)|INPUTS[._])/,
    /\$[A-Za-z_][\w-]*\.output\b/,
    /"when":"\$[A-Za-z_]/,
    /"(max_attempts|capture_response|gate_message|until_field)":|"decisions":\[\{/,
    /<promise>|"script":"[\w.-]+"/,
  ],
};

const NATIVE: Marks = {
  keys: [
    ...['workspace', 'outputs', 'defaults', 'default_model', 'secrets', 'triggers', 'max_parallel', 'fail_fast'],
    ...['env', 'hooks', 'budget', 'version', 'layered', 'open_inputs', 'input_env'],
  ],
  nodeKeys: [
    ...['output_schema', 'for_each', 'next', 'pipe', 'nodes', 'checks', 'gate', 'continue_on_error', 'runner'],
    ...['env', 'set', 'notify', 'webhook', 'persona', 'system'],
  ],
  texts: [
    /\$\{\{\s*(inputs|nodes|run|item|vars|loop)\b/,
    /OMNE_/,
    /"timeout":"\d/,
    /"approval":"|"(retry|attempts)":\d|"until_match":/,
  ],
};

const mapsIn = (list: Json | undefined): JsonObject[] => (Array.isArray(list) ? list.filter(isObject) : []);

function countMarks({ keys, nodeKeys, texts }: Marks, document: JsonObject): number {
  const nodes = mapsIn(document.nodes);
  const whole = JSON.stringify(document);
  return [
    ...keys.filter((key) => key in document),
    ...nodeKeys.filter((key) => nodes.some((node) => key in node)),
    ...texts.filter((pattern) => pattern.test(whole)),
  ].length;
}

/** Recognised so that their authors are told what to change. */
const isOlderForm = (document: JsonObject): boolean =>
  ('loop' in document && 'prompt' in document) ||
  mapsIn(document.steps).some((step) => ('command' in step || 'parallel' in step) && !('id' in step || 'name' in step));

function recognises(document: JsonObject, path: string): boolean {
  if (!YAML.test(path)) return false;
  if (!('nodes' in document)) return 'name' in document && isOlderForm(document);
  // Archon requires a description, so a file without one needs more to show.
  return countMarks(ARCHON, document) - countMarks(NATIVE, document) >= ('description' in document ? 1 : 2);
}

export const archon: Format = {
  name: 'archon',
  claims: (path) => YAML.test(path) && locate(path) !== undefined,
  recognises,
  folders: (place) =>
    [...new Set([projectRoot(place), homeOf(place)])].map((root) => ({
      path: join(root, '.archon', 'workflows'),
      depth: 2,
    })),
  nameKey: 'name',
  frontEnd: () => import('./front-end.ts'),
};
