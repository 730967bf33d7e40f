import { join } from 'node:path';
import type { Format } from '../shared/format.ts';

export const native: Format = {
  name: 'native',
  recognises: (document) => 'nodes' in document,
  folders: ({ project }) => [
    { path: join(project, 'definitions'), depth: 1 },
    { path: join(project, '.penstock', 'pipes'), depth: 1 },
  ],
  nameKey: 'name',
  frontEnd: () => import('./front-end.ts'),
};
