// What the tests that install Penstock somewhere else share.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot } from '../../scripts/project.mjs';
import { findOnPath } from '../../src/host/programs.ts';
import type { Sandbox } from '../support/index.ts';

const NETWORK_SETTING = /^(NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|(https?|no)_proxy)$/i;

export const GREETING_PIPE =
  'name: greet\nnodes:\n  - id: say\n    bash: echo hello\noutputs:\n  said: ${{ nodes.say.output }}\n';

/** Puts npm on the sandbox's PATH, and returns the variables that lend it this machine's cache and registry. */
export function lendNpm(box: Sandbox) {
  const npm = findOnPath('npm', process.env);
  const setting = (name: string) => execFileSync(npm, ['config', 'get', name], { encoding: 'utf8' }).trim();
  box.standIn('npm', `exec ${JSON.stringify(npm)} "$@"`);
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => NETWORK_SETTING.test(name))),
    ...Object.fromEntries(['cache', 'registry'].map((name) => [`npm_config_${name}`, setting(name)])),
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
}

/** A repository of its own with the checkout's files as they are now: nothing installed, nothing built. */
export async function freshClone(box: Sandbox) {
  const clone = await box.newProject();
  const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const files = execFileSync('git', listing, { cwd: inRoot(''), env: box.env, encoding: 'utf8' }).split('\0');
  for (const file of files.filter((path) => path && existsSync(inRoot(path)))) {
    cpSync(inRoot(file), join(clone.project, file));
  }
  clone.gitInit();
  return clone;
}

/** Fails with the command's own output. */
export async function succeeds(command: ReturnType<Sandbox['exec']>) {
  const result = await command;
  if (result.code !== 0) throw new Error(`Status ${result.code}:\n${result.stdout}\n${result.stderr}`);
  return result;
}
