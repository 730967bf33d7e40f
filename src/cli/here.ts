// The project that a command works on is the working folder.
import { relative } from 'node:path';
import type { ProjectPlace } from '../host/memory/log.ts';
import { stateFolderPath } from '../host/state-folder.ts';

export const here = (): ProjectPlace => ({ statePath: stateFolderPath(process.env), project: process.cwd() });

/** Relative, if it is inside the project. */
export const shortPath = (path: string): string => (path.startsWith(`${process.cwd()}/`) ? relative('.', path) : path);
