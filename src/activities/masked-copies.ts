// Once a run's environment is gone, nothing can be masked on the way out. So masked copies are made beforehand.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ifExists, writeJson } from '../host/files.ts';
import type { RunFolder } from '../host/run-folder.ts';
import { maskedCopy, writeMaskedCopy } from '../host/secrets.ts';
import type { OpenRun } from './open-run.ts';

const NEVER_SHOWN = /\.(masked|tmp|begun)$|\/(claim|exit|alive)$/;

function filesIn(path: string): string[] {
  return (ifExists(() => readdirSync(path, { withFileTypes: true })) ?? []).flatMap((entry) => {
    if (entry.isDirectory()) return filesIn(join(path, entry.name));
    return entry.isFile() ? [join(path, entry.name)] : [];
  });
}

export async function writeMaskedCopies({ folder, secrets }: OpenRun): Promise<void> {
  if (secrets.length === 0) return;
  const files = [folder.record, folder.pipe, folder.progress, ...filesIn(join(folder.path, 'steps'))];
  const found = new Set<string>();
  for (const path of files.filter((file) => !NEVER_SHOWN.test(file) && existsSync(file))) {
    for (const secret of await writeMaskedCopy(path, secrets)) found.add(secret);
  }
  if (found.size > 0) await writeJson(folder.heldSecrets, [...found]);
}

/** A retry changes the originals, and brings an environment to mask them with. */
export function removeMaskedCopies({ path, record, pipe, progress }: RunFolder): void {
  const copies = [record, pipe, progress].map(maskedCopy);
  for (const file of [...copies, ...filesIn(join(path, 'steps'))])
    if (file.endsWith('.masked')) rmSync(file, { force: true });
}
