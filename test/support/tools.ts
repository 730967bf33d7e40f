// Real programs for tests, which `scripts/test-tools.mjs` installs into a cache outside the checkout.
import { existsSync } from 'node:fs';
import { cachedBinary, findTemporalBinary } from '../../src/host/engine/binary.ts';

/** The pinned release where it is cached, since tests know its behaviour. */
export function temporalBinary() {
  const cached = cachedBinary(process.env);
  const path = !process.env.PENSTOCK_TEMPORAL_BIN && existsSync(cached) ? cached : findTemporalBinary(process.env);
  if (!path) throw new Error('The tests need the Temporal CLI. Run "npm run test-tools".');
  return path;
}
