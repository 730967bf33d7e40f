import { join, resolve } from 'node:path';
import { fieldAt } from '../../pipe/json.ts';
import type { Format } from '../shared/format.ts';
import { rootAbove, rootOfFile } from './volume.ts';

export const omne: Format = {
  name: 'omne',
  claims: (path) => rootOfFile(path) !== undefined,
  isOtherFile: (path, document) => !/\/\.omne\/[^/]+\/pipes\//.test(path) && fieldAt(document, ['nodes']) === null,
  // Anywhere else, the same text is a native pipe.
  recognises: () => false,
  folders: ({ project }) => {
    const root = rootAbove(resolve(project));
    return root ? [{ path: join(root, '.omne', 'dist', 'pipes') }] : [];
  },
  yaml: { frontMatter: true, merge: false },
  frontEnd: () => import('./front-end.ts'),
};
