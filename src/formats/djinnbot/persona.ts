// Who an agent is: the files of its persona, and the model that they prefer.
import { dirname, join, resolve } from 'node:path';
import { fieldAt } from '../../pipe/json.ts';
import { readDocument, readMarkdown } from '../shared/files.ts';
import type { Context } from '../shared/format.ts';
import { isFile, isFolder } from '../shared/paths.ts';
import type { Spot } from '../shared/spot.ts';
import type { Agent } from './schema.ts';

const PARTS = ['IDENTITY.md', 'SOUL.md', 'DECISION.md', 'AGENTS.md'];

export interface Persona {
  system: string;
  model?: string;
}

/** A missing persona is never an error: real files name paths that do not exist. */
export function readPersona({ id, name, persona }: Agent, spot: Spot, context: Context): Persona {
  const generic = `You are ${name || id}.`;
  if (!context.resolve) return { system: generic };
  const beside = dirname(context.source.path);
  const roots = [dirname(beside), beside, context.place.project];
  const everywhere = (path: string): string[] => roots.map((root) => resolve(root, path));
  const places = [...(persona ? everywhere(persona) : []), ...everywhere(join('agents', id))];
  const filesAt = (path: string): string[] =>
    (isFolder(path) ? PARTS.map((part) => join(path, part)) : [path]).filter(isFile);

  const own = places.map(filesAt).find(({ length }) => length > 0) ?? [];
  if (persona && own.length === 0) {
    const message = `There is no persona at "${persona}" or "agents/${id}", so the agent is only told its name.`;
    spot.at('persona').warn('unknown-persona', message, `Create agents/${id}/IDENTITY.md beside the pipelines folder.`);
  }
  const shared = everywhere('agents/_templates/MEMORY_TOOLS.md').filter(isFile).slice(0, 1);
  const texts = (paths: string[]): string[] => paths.flatMap((path) => readMarkdown(path, spot)?.text || []);
  const config = places.map((path) => join(path, 'config.yml')).find(isFile);
  return {
    system: [...(own.length > 0 ? texts(own) : [generic]), ...texts(shared)].join('\n\n'),
    model: config === undefined ? undefined : modelIn(config, spot),
  };
}

function modelIn(config: string, spot: Spot): string | undefined {
  const model = fieldAt(readDocument(config, spot)?.value ?? null, ['model']);
  return typeof model === 'string' && model !== '' ? model : undefined;
}
