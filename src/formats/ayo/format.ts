import type { Format } from '../shared/format.ts';
import { type SourceFile, Spot } from '../shared/spot.ts';
import { stepsIn } from '../shared/steps.ts';
import { flowFolders } from './folders.ts';

export const ayo: Format = {
  name: 'ayo',
  recognises(document, path) {
    const steps = stepsIn(document, path);
    if (!steps) return false;
    return (
      /[/.]ayo\/flows\//.test(path) ||
      steps.some((step) => 'agent' in step || step.type === 'shell' || step.type === 'agent') ||
      steps.some((step) => ('name' in step && 'prompt' in step) || (document.version === 1 && 'run' in step))
    );
  },
  folders: (place) => flowFolders(place).map((path) => ({ path, depth: 1, alsoFiles: /\.sh$/ })),
  nameKey: 'name',
  readNonYaml: readShellFlow,
  frontEnd: () => import('./front-end.ts'),
};

/** Gives the name in the script's opening comments, so that starting it says why it cannot run. */
function readShellFlow(file: SourceFile): Spot | undefined {
  if (!file.path.endsWith('.sh')) return undefined;
  const header = file.text.split(/^[ \t]*[^\s#]/m, 1).join('');
  const mark = header.search(/^#[ \t]*ayo:flow\b/m);
  if (mark < 0) return undefined;
  Spot.of(file)
    .atOffset(mark)
    .error(
      'unsupported',
      'This is an ayo shell flow. It declares no steps, so Penstock does not run it.',
      'Run it with ayo, or write its steps as a YAML flow.',
    );
  const name = /^#[ \t]*name:(.*)$/m.exec(header)?.[1]?.trim() ?? '';
  const tree = { value: name, written: name, start: mark, end: mark };
  return Spot.of(file, { ...tree, value: { name }, children: new Map([['name', { keyAt: mark, tree }]]) });
}
