import { join } from 'node:path';
import { fieldAt, tryParseJson } from '../../pipe/json.ts';
import { readNamed } from '../shared/files.ts';
import type { Context, Place } from '../shared/format.ts';
import { isFile } from '../shared/paths.ts';
import { loopliaHome } from './home.ts';

const TIERS = ['haiku', 'sonnet', 'opus'];

/** For a step that names no model, and whose skill names none. */
export function defaultModel(context: Context): string {
  return context.place.env.LOOPLIA_AGENT_MODEL_MAIN || modelInSettings(context) || 'haiku';
}

function modelInSettings({ place, resolve, root }: Context): string | undefined {
  const path = join(loopliaHome(place), 'looplia.setting.json');
  const file = resolve && isFile(path) ? readNamed(path, root) : undefined;
  if (!file) return undefined;
  const settings = tryParseJson(file.text);
  // Not reported in that file, whose lines may hold a key.
  if (settings === undefined) return root.warn('invalid-value', `${path} is not JSON, so it is ignored.`, 'Mend it.');
  const model = fieldAt(settings, ['agents', 'main']);
  return typeof model === 'string' ? model : undefined;
}

export const remapped = (model: string, { env }: Place): string =>
  (TIERS.includes(model) && env[`ANTHROPIC_DEFAULT_${model.toUpperCase()}_MODEL`]) || model;
