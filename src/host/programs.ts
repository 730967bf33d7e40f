import { fileURLToPath } from 'node:url';

/** A file of the built package, found from the source tree as well as from `dist/`. */
export const builtFile = (path: string): string => fileURLToPath(new URL(`../../dist/${path}`, import.meta.url));
