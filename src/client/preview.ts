// What a run would do, found out with the checks of a real start. It needs no server and changes nothing.
import { outlookOf, preflight } from '../activities/preflight.ts';
import { describeAgent } from '../agents/index.ts';
import { Refusal } from '../host/refusal.ts';
import { maskValue, secretsOf } from '../host/secrets.ts';
import { readSettings } from '../host/settings.ts';
import { stateFolderPath } from '../host/state-folder.ts';
import type { JsonObject } from '../pipe/json.ts';
import type { Pipe } from '../pipe/model.ts';
import { isReported, placeNodes, shownName } from '../pipe/walk.ts';
import { prepareLaunch } from './launch.ts';
import type { Settings } from './session.ts';
import type { StartOptions } from './types.ts';

export interface AgentPreview {
  node: string;
  runner: string;
  /** Absent where the runner's program chooses. */
  model?: string;
  tools: string[];
}

/** With secrets masked. */
export interface Preview {
  pipe: Pipe;
  inputs: JsonObject;
  scripted: boolean;
  agents: AgentPreview[];
  /** The nodes that the inputs and the environment already rule out. */
  skipped: string[];
  warnings: string[];
  /** Why a real start would be refused. */
  problems: string[];
}

export async function previewRun(settings: Settings, nameOrPath: string, options: StartOptions): Promise<Preview> {
  const { pipe, inputs, overrides } = await prepareLaunch(settings, nameOrPath, options);
  const { env } = settings;
  const state = { path: stateFolderPath(env) };
  const order = { pipe, env, overrides };
  const scripted = overrides.replies !== undefined;
  const preview: Preview = { pipe, inputs, scripted, agents: [], skipped: [], warnings: [], problems: [] };
  let saved: JsonObject | undefined;
  for (const placed of placeNodes(pipe)) {
    const { work } = placed.node;
    const outlook = outlookOf(placed, order, inputs);
    if (outlook.isOff && isReported(placed)) preview.skipped.push(placed.name);
    if (work.kind !== 'agent') continue;
    saved ??= readSettings(state.path);
    const { runner, model, tools } = describeAgent(work, outlook.environment(), overrides, saved);
    preview.agents.push({ node: shownName(placed), runner, model, tools: [...tools, ...(work.builtins ?? [])] });
  }
  try {
    preview.warnings = await preflight(state, order, inputs);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    preview.problems = error.message.split('\n');
  }
  return maskValue(preview, secretsOf(pipe, env));
}
