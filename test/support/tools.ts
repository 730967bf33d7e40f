// Real programs for tests, which `npm run test-tools` installs into a cache outside the checkout.
import { existsSync } from 'node:fs';
import { TOOLS } from '../../scripts/tool-catalog.mjs';
import { cachedBinary, findTemporalBinary } from '../../src/host/engine/binary.ts';
import { findOnPath } from '../../src/host/programs.ts';

/**
 * `claude`, `codex` and `chromium` are programs, and `model` is a GGUF file.
 * `llama` and `check-jsonschema` are a Python that can import `xllamacpp` and `check_jsonschema`.
 */
export type ToolName = 'claude' | 'codex' | 'chromium' | 'llama' | 'model' | 'check-jsonschema';

const BROWSERS_ON_PATH = ['chromium', 'chromium-browser', 'google-chrome'];
const BROWSERS_ON_MACOS = ['Chromium', 'Google Chrome'].map(
  (name) => `/Applications/${name}.app/Contents/MacOS/${name}`,
);

/** The pinned release where it is cached, since tests know its behaviour. */
export function temporalBinary() {
  const cached = cachedBinary(process.env);
  const path = !process.env.PENSTOCK_TEMPORAL_BIN && existsSync(cached) ? cached : findTemporalBinary(process.env);
  if (!path) throw new Error('The tests need the Temporal CLI. Run "npm run test-tools".');
  return path;
}

function findTool(name: ToolName): string | undefined {
  const places =
    name === 'chromium'
      ? [...BROWSERS_ON_PATH.map((browser) => findOnPath(browser, process.env)), ...BROWSERS_ON_MACOS]
      : [TOOLS[name].path];
  return places.find((path) => path && existsSync(path));
}

const howToGet = (name: ToolName) =>
  `${name} is not installed. ${name === 'chromium' ? 'Install Chromium or Chrome' : 'Run "npm run test-tools"'}.`;

export function toolPath(name: ToolName) {
  const path = findTool(name);
  if (!path) throw new Error(howToGet(name));
  return path;
}

/**
 * Use in place of `describe`: `describeWith('claude')('title', () => ...)`, calling `toolPath` in its tests and hooks.
 * Where a tool is missing it says so and skips, and with CI=true it fails.
 */
export function describeWith(...names: ToolName[]) {
  const advice = names
    .filter((name) => !findTool(name))
    .map(howToGet)
    .join(' ');
  if (!advice) return describe;
  if (process.env.CI === 'true') throw new Error(advice);
  console.warn(`Skipping tests: ${advice}`);
  return describe.skip;
}
