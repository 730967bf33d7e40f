import { archon } from './archon/format.ts';
import { ayo } from './ayo/format.ts';
import { djinnbot } from './djinnbot/format.ts';
import { looplia } from './looplia/format.ts';
import { native } from './native/format.ts';
import { omne } from './omne/format.ts';
import type { Format } from './shared/format.ts';

/** The first that recognises a document gets it. The native format asks least of one, so it comes last. */
export const FORMATS: readonly Format[] = [omne, looplia, archon, djinnbot, ayo, native];
