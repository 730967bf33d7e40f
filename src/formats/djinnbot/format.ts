import { join } from 'node:path';
import type { Format } from '../shared/format.ts';
import { stepsIn } from '../shared/steps.ts';

export const djinnbot: Format = {
  name: 'djinnbot',
  recognises(document, path) {
    const steps = stepsIn(document, path);
    if (!steps || steps.some((step) => 'prompt' in step || 'run' in step)) return false;
    return 'id' in document || 'agents' in document || steps.some((step) => 'agent' in step && 'input' in step);
  },
  folders: ({ project }) => [{ path: join(project, 'pipelines') }],
  nameKey: 'id',
  frontEnd: () => import('./front-end.ts'),
};
