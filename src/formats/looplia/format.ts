import { fieldAt, isObject, type Json, toText } from '../../pipe/json.ts';
import type { Format } from '../shared/format.ts';
import { workflowsFolder } from './home.ts';

const isSkillStep = (step: Json): boolean =>
  isObject(step) && ('mission' in step || 'skill' in step || toText(step.run ?? null).startsWith('agents/'));

/** The layout of release 0.5 is recognised so that it can be refused by name. */
export const hasOutputsMap = (document: Json): boolean =>
  Object.values(fieldAt(document, ['outputs']) ?? {}).some((output) => isObject(output) && 'artifact' in output);

const quoted = (text: string): string => JSON.stringify(text.trim());

/** Looplia reads lines rather than YAML, so it takes bare variables in a list, and a colon in a one-line text. */
function repair(text: string): string {
  return text
    .replace(/^( *(?:- +)?input: *)\[(.*)\] *$/gm, (_line, key: string, list: string) => {
      const entries = list
        .split(',')
        .map((entry) => (/^\s*\$\{\{|^[^"']*\}\}[^"']*$/.test(entry) ? quoted(entry) : entry));
      return `${key}[${entries.join(',')}]`;
    })
    .replace(
      /^( *(?:- +)?(?:mission|description): +)([^\s"'|>].*:(?: .*)?)$/gm,
      (_line, key: string, value: string) => key + quoted(value),
    );
}

export const looplia: Format = {
  name: 'looplia',
  claims: (path) => /\/\.looplia\/workflows\/[^/]+\.md$/.test(path),
  recognises(document, path) {
    const { steps } = document;
    if ('nodes' in document) return false;
    if (Array.isArray(steps) && steps.some(isSkillStep)) return true;
    // A colon in the description makes YAML take all that follows for a part of it.
    const hasSteps = 'steps' in document || JSON.stringify(document).includes('"mission":');
    return path.endsWith('.md') && (hasSteps || hasOutputsMap(document));
  },
  folders: (place) => [{ path: workflowsFolder(place) }],
  yaml: { frontMatter: true },
  repair,
  frontEnd: () => import('./front-end.ts'),
};
